"""How active a set of nodes is, and how much it keeps to itself, by counting ties.

Ties that share a node are dependent. So the variance of a ratio's logarithm is the sum of each
node's squared influence on it, less each pair's, which that sum holds twice. A set is a row of
zeros and ones, and every function takes several at once.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import stdtrit

from .._data.network import Network, pair_matrix

SCALE = 1e4  # keeps fourth powers of influences within the range of float32
RUN = 1 << 15
NONE_SEEN = 3.69  # the upper end of the 95% interval of a Poisson mean, after a count of 0


class Tally:
    """A network's ties, summed over its relations. Every count of a tie counts."""

    def __init__(self, network: Network) -> None:
        n, self.directed, self.modes = network.n, network.directed, network.modes
        self.arcs = pair_matrix(network.ties, n, self.directed, network.counts).astype(np.float32)
        self.ties = sparse.csr_array(self.arcs + self.arcs.T) if self.directed else self.arcs
        self.squares = self.ties if self.ties.max() == 1 else self.ties.multiply(self.ties)
        gaps = [pair_matrix(own.unobserved, n, self.directed) for own in network.relations]
        self.hidden = sum(gaps[1:], gaps[0]) / len(gaps)
        self.partners = np.repeat(network.sizes[::-1], network.sizes) - (not network.split)
        self.degrees, self.squared = (_sums(own, 1) for own in (self.ties, self.squares))
        self.seen = self._seen(self.hidden + self.hidden.T, 2)
        self.unevenness = _unevenness(self.degrees.sum(), self.squared.sum(), self.partners.sum())

    def _seen(self, hidden: sparse.csr_array, times: int = 1) -> np.ndarray:
        """The share of each node's pairs that were observed."""
        return (1 - _sums(hidden, 1) / (times * self.partners)).astype(np.float32).clip(0)

    @cached_property
    def sides(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The ties that each node sends, then receives, with its share of observed pairs."""
        both = (self.arcs, self.hidden), (self.arcs.T, self.hidden.T)
        return [(_sums(arcs, 1), self._seen(hidden)) for arcs, hidden in both]

    def mean_degrees(self, sets: np.ndarray) -> np.ndarray:
        """As if all of the nodes' pairs had been observed."""
        return _dot(sets, self.degrees) / _dot(sets, self.seen)

    def activity(self, sets: np.ndarray, others: np.ndarray, side: int | None = None) -> np.ndarray:
        """The mean degree of `sets` over that of `others`: in all, as senders (0) or receivers."""
        degrees, seen = (self.degrees, self.seen) if side is None else self.sides[side]
        totals = [_dot(own, degrees) for own in (sets, others)]
        sizes = [_dot(own, seen) for own in (sets, others)]
        slopes = _over(sets, totals[0]) - _over(others, totals[1])
        arcs = self.ties if side is None else (self.arcs.T, self.arcs)[side]
        reached = _through(arcs, slopes)
        by_node = (
            degrees * slopes + reached - seen * (_over(sets, sizes[0]) - _over(others, sizes[1]))
        )
        if side is None:
            twice = reached if self.squares is self.ties else _through(self.squares, slopes)
            by_pair = _dot(slopes, slopes * self.squared + twice)
        else:
            by_pair = _dot(slopes, slopes * _sums(arcs.multiply(arcs), 0))
        expected = sizes[0] * totals[1] / sizes[1]
        nodes = np.minimum(sets.sum(axis=1), others.sum(axis=1))
        return _interval(totals[0], expected, by_node, by_pair * self.unevenness, nodes)

    def mixing(self, sets: np.ndarray) -> np.ndarray:
        """The ties within each set, over what its nodes' degrees predict."""
        if len(self.modes) > 1:
            return self._sharing(sets)
        (sent, _), (received, _), whole = *self.sides, self.arcs.sum(dtype=float)
        to_set = _through(self.arcs, sets)
        from_set = _through(self.arcs.T, sets) if self.directed else to_set
        within, out, into = _dot(sets, to_set), _dot(sets, sent), _dot(sets, received)
        by_node = _over(sets * (to_set + from_set), within) + (sent + received) / np.float32(whole)
        by_node -= _over(sets * sent + from_set, out) + _over(sets * received + to_set, into)

        copies, nodes = 2 - self.directed, sets.sum(axis=1)  # the arcs that a tie stands for
        plain = self.squares is self.ties and not self.directed
        inside = within if plain else _dot(sets, _through(self.squares, sets))
        across = _dot(sets, self.squared) - inside
        slope = (1 / out + 1 / into) / 2
        spread = _unevenness(within * 2 / copies, inside, nodes * (nodes - 1))
        by_pair = spread * inside / 2 * (1 / within - 2 * slope + 1 / whole) ** 2
        by_pair += self.unevenness * across * (1 / whole - slope) ** 2
        by_pair += self.unevenness * (self.squared.sum() - inside - 2 * across) / (2 * whole**2)
        expected = whole * self._chances(sets) / self._chances(np.ones_like(sets[:1]))
        return _interval(within / copies, expected / copies, by_node, by_pair * copies**2, nodes)

    @cached_property
    def _rates(self) -> list[np.ndarray]:
        return [degrees / np.maximum(seen, 1e-9) for degrees, seen in self.sides]

    def _chances(self, sets: np.ndarray) -> np.ndarray:
        """The product of the two nodes' degrees, summed over each set's observed pairs."""
        sent, received = self._rates
        total = _dot(sets, sent) * _dot(sets, received) - _dot(sets, sent * received)
        if self.hidden.nnz:
            total -= _dot(sets * sent, _through(self.hidden, sets * received))
        return total

    def between(self, sets: np.ndarray) -> np.ndarray:
        """A mixing matrix, from each set to each. Its diagonal is the ratio of `mixing`."""
        sets = np.vstack([sets, self._modes_of(sets[:1])]).astype(float)
        met, (sent, received) = _through(self.arcs, sets), self._rates
        if len(self.modes) > 1:
            observed, sent = met @ met.T - np.diag(sets @ self.squared), self.degrees
            chances = np.outer(sets @ sent, sets @ sent) - np.diag(sets @ sent**2)
        else:
            observed = sets @ met.T
            chances = np.outer(sets @ sent, sets @ received) - np.diag(sets @ (sent * received))
            chances -= (sets * sent) @ _through(self.hidden, sets * received).T
        ratios = observed / np.where(chances > 0, chances, np.nan)
        return ratios[:-1, :-1] / ratios[-1, -1]

    def _modes_of(self, sets: np.ndarray) -> np.ndarray:
        """For each set, all the nodes of its mode."""
        split = self.modes[0].stop
        first = sets[:, :split].any(axis=1, keepdims=True)
        return ((np.arange(sets.shape[1]) < split) == first).astype(np.float32)

    def _sharing(self, sets: np.ndarray) -> np.ndarray:
        """In two modes, two nodes of one mode are joined by each partner that they share."""
        typical = self.squared / np.maximum(self.degrees, 1)  # count of a tie
        parts = []
        for own in (sets, self._modes_of(sets)):
            met, squares = _through(self.ties, own), _through(self.squares, own)
            shared, total = (met**2 - squares).sum(axis=1, dtype=float), _dot(own, self.degrees)
            lost = met**2 - squares + 2 * own * (_through(self.ties, met) - self.squared)
            by_node = _over(lost, shared) - 2 * _over(own * self.degrees + met, total)
            by_tie = 2 * (_over(met - typical, shared) - _over(np.ones_like(met), total))
            parts.append((shared, total**2 - _dot(own, self.degrees**2), by_node, by_tie, squares))
        (shared, chances, by_node, by_tie, squares), whole = parts
        by_pair = _dot(squares, (by_tie - whole[3]) ** 2) + _dot(whole[4] - squares, whole[3] ** 2)
        expected, by_pair = whole[0] * chances / whole[1], by_pair * self.unevenness
        return _interval(
            shared / 2, expected / 2, by_node - whole[2], by_pair, sets.sum(axis=1), 0.5
        )

    def grouping(self, codes: np.ndarray) -> np.ndarray:
        """`mixing` within all of many small groups at once, which are taken as independent."""
        nodes = np.flatnonzero(codes >= 0)
        groups = sparse.csr_array(
            (np.ones(len(nodes)), (codes[nodes], nodes)), (codes.max() + 1, len(codes))
        )
        mode = self._modes_of(codes[None] >= 0)
        groups = sparse.csr_array(sparse.vstack([groups, sparse.csr_array(mode)]))
        met, (sent, received) = groups @ self.arcs, self._rates
        if len(self.modes) > 1:
            within, sent = _sums(met.multiply(met), 1) - groups @ self.squared, self.degrees
            chances = (groups @ sent) ** 2 - groups @ sent**2
        else:
            within = _sums(met.multiply(groups), 1)
            chances = (groups @ sent) * (groups @ received) - groups @ (sent * received)
            chances -= _sums(
                (groups.multiply(sent) @ self.hidden).multiply(groups.multiply(received)), 1
            )
        copies = 2 - self.directed
        within, expected = within[:-1] / copies, chances[:-1] * within[-1] / (chances[-1] * copies)
        totals = np.array([[within.sum()], [expected.sum()]])
        by_group = within / totals[0] - expected / totals[1]
        least = np.maximum(1 / totals[0], by_group @ by_group)
        return _interval(totals[0], totals[1], by_group[None], least, int((expected > 0).sum()))


def _sums(matrix: sparse.csr_array, axis: int) -> np.ndarray:
    return matrix.sum(axis=axis).astype(np.float32)


def _dot(rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each row's product with `values`, in runs that are short enough to sum in float32."""
    total = np.zeros(len(rows))
    for start in range(0, rows.shape[1], RUN):
        own = slice(start, start + RUN)
        total += np.einsum("...i,...i->...", rows[:, own], values[..., own])
    return total


def _over(rows: np.ndarray, totals: np.ndarray) -> np.ndarray:
    return rows * (1 / totals[:, None]).astype(np.float32)


def _through(matrix: sparse.csr_array, rows: np.ndarray) -> np.ndarray:
    """`matrix` times each row."""
    return np.ascontiguousarray((matrix @ rows.T).T)


def _unevenness(total: np.ndarray, squares: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The pairs' variance over their mean square. It is near 1 in a sparse network."""
    return np.maximum(1 - total**2 / np.maximum(squares * pairs, 1), 0)


def _interval(
    observed: np.ndarray,
    expected: np.ndarray,
    by_node: np.ndarray,
    by_pair: np.ndarray,
    nodes: np.ndarray | int,
    least: float = 1.0,
) -> np.ndarray:
    """Columns of the ratio and its 95% interval. The variance is at least `least` of the pairs'.

    The degrees of freedom are Satterthwaite's, so that they are few if a few nodes decide it.
    """
    squares = np.square(by_node * SCALE)
    total, ratio = squares.sum(axis=1).astype(float) / SCALE**2, observed / expected
    variance = np.maximum(total - by_pair, least * by_pair)
    freedom = np.minimum(2 * total**2 / (_dot(squares, squares) / SCALE**4), np.subtract(nodes, 1))
    reach = np.exp(np.minimum(stdtrit(freedom, 0.975) * np.sqrt(variance), 50))
    found = np.column_stack([ratio, ratio / reach, ratio * reach])
    found[observed == 0] = np.outer(NONE_SEEN / expected[observed == 0], [0, 0, 1])
    found[~(expected > 0)] = np.nan
    return found
