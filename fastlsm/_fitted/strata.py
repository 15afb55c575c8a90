"""The ratios of ratios.py, with nodes compared only within their strata.

Activity is pooled as Mantel and Haenszel pool rate ratios. Mixing compares a set's ties with what
the degrees predict, given the number of ties between each two strata. With one stratum, both are
the plain ratios. Their intervals rest on influences, as the plain ones do. In a study, no stratum
spans two groups, and the groups are the units of an interval where there are enough of them.
"""

from functools import partial

import numpy as np
from scipy import sparse

from .._tuned import ENOUGH_GROUPS
from . import ratios
from .ratios import indicators, interval, jackknife_over_groups, pair_squares, same_level_ratio
from .tally import Side, Tally, dot

GROUPS_AT_ONCE = 1024


class Strata:
    """A node whose code is -1 is in no set, and counts only as a partner."""

    def __init__(self, tally: Tally, codes: np.ndarray) -> None:
        self.tally, self.compared = tally, codes >= 0
        in_rows = np.arange(len(codes)) < tally.split  # no stratum spans both modes
        self.codes = np.unique(2 * codes + in_rows, return_inverse=True)[1]
        self.members = indicators(self.codes)
        self.groups = indicators(tally.blocks.codes).T.tocsr()  # nodes by groups
        self.cells = tally.sent.matrix.tocoo()
        self.returned = tally.sent.matrix[self.cells.col, self.cells.row]
        self.sent, self.received = tally.sent.full_degrees, tally.received.full_degrees
        self.unobserved = tally.unobserved
        if tally.split:  # any two nodes of a mode can share a partner
            self.sent = self.received = tally.both.degrees
            self.unobserved = sparse.csr_array(tally.unobserved.shape)
        self.sent, self.received = self.sent.astype(float), self.received.astype(float)

        # The ties from each stratum to each, and those for one unit of the degrees' product.
        self.between = self._observed(self.members)
        self.rates = self._for_each_chance(self.between.tocoo())
        gaps = self.unobserved.tocoo()
        chances = self.sent[gaps.row] * self.received[gaps.col]
        lost = (
            gaps.data * chances * _entries(self.rates, self.codes[gaps.row], self.codes[gaps.col])
        )
        with_itself = self.rates.diagonal()[self.codes] * self.sent * self.received
        self.no_pairs = sparse.csr_array((lost, (gaps.row, gaps.col)), gaps.shape)
        self.no_pairs += sparse.diags_array(with_itself)

    def activity(self, side: Side, sets: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The mean degree of each set over that of its `others`, pooled over the strata."""
        sets, others = sets * self.compared, others * self.compared
        exposed, unexposed = (
            self._totals(sets * side.observed_share),
            self._totals(others * side.observed_share),
        )
        both = np.maximum(exposed + unexposed, 1e-9)
        in_set = sets * (unexposed / both)[:, self.codes]
        in_others = others * (exposed / both)[:, self.codes]
        numerator, denominator = dot(in_set, side.degrees), dot(in_others, side.degrees)

        by_tie = in_set / numerator[:, None] - in_others / denominator[:, None]
        typical = self._totals(sets * side.degrees) / numerator[:, None]
        typical += self._totals(others * side.degrees) / denominator[:, None]
        by_size = (in_set - in_others) * side.observed_share * (typical / both)[:, self.codes]
        # A node's residual is short by its own share of its stratum's mean.
        counts = self._totals(sets + others)
        unbiased = np.sqrt(counts / np.maximum(counts - 1, 1))[:, self.codes]
        at_partners = side.to_partners(by_tie)
        by_node = (by_tie * side.degrees - by_size) * unbiased + at_partners
        by_pair = pair_squares(self.tally, side, by_tie, at_partners)
        nodes = np.minimum((in_set > 0).sum(axis=1), (in_others > 0).sum(axis=1))
        found = interval(numerator, denominator, np.asarray(by_node, "f", "C"), by_pair, nodes)
        if self.groups.shape[1] >= ENOUGH_GROUPS:
            by_group = (each * side.degrees @ self.groups for each in (in_set, in_others))
            over_groups, enough = jackknife_over_groups(*by_group)
            found[enough] = over_groups[enough]
        return found

    def mixing(self, sets: np.ndarray) -> np.ndarray:
        """The ties within each set, over what degrees and strata predict."""
        sets = sets * self.compared
        by_group = self._within(sparse.csr_array(sets, dtype=float), self.groups)
        over_groups, enough = jackknife_over_groups(*by_group)
        observed, expected = (each.sum(axis=1) for each in by_group)
        influences = self._sharing_influences if self.tally.split else self._tie_influences
        by_node, by_pair = np.zeros(sets.shape, np.float32), np.zeros(len(sets))
        for row in np.flatnonzero((observed > 0) & (expected > 0) & ~enough):
            by_node[row], by_pair[row] = influences(sets[row], observed[row], expected[row])
        arcs, least = self.tally.arcs_per_tie, 0.5 if self.tally.split else 1.0
        by_pair *= self.tally.variance_share
        found = interval(
            observed / arcs, expected / arcs, by_node, by_pair, sets.sum(axis=1), least
        )
        found[enough] = over_groups[enough]
        return found

    def mixing_matrix(self, sets: np.ndarray) -> np.ndarray:
        """Observed over expected ties from each set to each, within the strata."""
        members = sparse.csr_array(sets * self.compared, dtype=float)
        sent, received = self._degrees(members)
        expected = (sent @ self.rates @ received.T - members @ self.no_pairs @ members.T).toarray()
        return self._observed(members).toarray() / np.where(expected > 1e-9, expected, np.nan)

    def grouping(self, codes: np.ndarray) -> np.ndarray:
        """The mixing ratio within the strata, pooled over many small groups."""
        groups = indicators(codes) @ sparse.diags_array(self.compared.astype(float))
        starts = range(0, groups.shape[0], GROUPS_AT_ONCE)
        whole = sparse.csr_array(np.ones((len(codes), 1)))
        parts = [self._within(groups[start : start + GROUPS_AT_ONCE], whole) for start in starts]
        return same_level_ratio(*np.hstack(parts)[:, :, 0] / self.tally.arcs_per_tie)

    def _totals(self, values: np.ndarray) -> np.ndarray:
        """Over each stratum, of values by node or of rows of them."""
        return (self.members @ values.T).T

    def _degrees(self, sets: sparse.csr_array) -> tuple[sparse.csr_array, sparse.csr_array]:
        """What each set sends and receives in each stratum."""
        return sets.multiply(self.sent) @ self.members.T, sets.multiply(
            self.received
        ) @ self.members.T

    def _observed(self, sets: sparse.csr_array) -> sparse.csr_array:
        """The arcs from each set to each or, in two modes, the partners that their nodes share."""
        reached = sets @ self.tally.sent.matrix
        if not self.tally.split:
            return sparse.csr_array(reached @ sets.T)
        with_itself = sparse.diags_array(sets @ self.tally.square_sums)
        return sparse.csr_array(reached @ reached.T - with_itself)

    def _within(
        self, sets: sparse.csr_array, units: sparse.csr_array
    ) -> tuple[np.ndarray, np.ndarray]:
        """The observed and the expected arcs within each set, with a column for each of `units`."""
        reached = sets @ self.tally.sent.matrix
        if self.tally.split:
            observed = reached.multiply(reached) - sets.multiply(self.tally.square_sums)
        else:
            observed = reached.multiply(sets)
        sent, received = self._degrees(sets)
        of_strata = (self.members @ units > 0).astype(float)
        with_every_pair = ((sent @ self.rates).multiply(received) @ of_strata).toarray()
        expected = with_every_pair - ((sets @ self.no_pairs).multiply(sets) @ units).toarray()
        expected[expected <= 1e-9 * with_every_pair] = 0
        return (observed @ units).toarray(), expected

    def _for_each_chance(self, between: sparse.coo_array) -> sparse.csr_array:
        """Divided by the product of the two nodes' degrees, summed over the observed pairs."""
        one, other = between.row, between.col
        chances = self._totals(self.sent)[one] * self._totals(self.received)[other]
        chances -= (one == other) * self._totals(self.sent * self.received)[one]
        hidden = self.members.multiply(self.sent) @ self.unobserved
        chances -= _entries(hidden @ self.members.multiply(self.received).T, one, other)
        rates = np.divide(between.data, chances, out=np.zeros(len(one)), where=chances > 0)
        return sparse.csr_array((rates, (one, other)), between.shape)

    def _shares(self, members: np.ndarray, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A set's share of each stratum's degrees, and what one more tie at a node adds to it."""
        totals = np.maximum(self._totals(degrees), 1e-9)
        shares = self._totals(members * degrees) / totals
        return shares, (members - shares[self.codes]) / totals[self.codes]

    def _tie_influences(
        self, members: np.ndarray, observed: float, expected: float
    ) -> tuple[np.ndarray, float]:
        """Each node's influence on the log mixing ratio, and the pairs' sum of squared ones.

        With f and h the set's shares of what strata send and receive, about f' between h arcs are
        expected. An arc changes `between`, its sender's f and its receiver's h.
        """
        f, by_sender = self._shares(members, self.tally.sent.degrees)
        h, by_receiver = self._shares(members, self.tally.received.degrees)
        by_sender *= (self.between @ h)[self.codes]
        by_receiver *= (f @ self.between)[self.codes]
        f, h = f[self.codes], h[self.codes]

        def of_arcs(i: np.ndarray, j: np.ndarray) -> np.ndarray:
            to_expected = f[i] * h[j] + by_sender[i] + by_receiver[j]
            return members[i] * members[j] / observed - to_expected / expected

        i, j, n = self.cells.row, self.cells.col, len(members)
        forward = self.cells.data * of_arcs(i, j)
        backward = self.returned * of_arcs(j, i) if self.tally.directed else forward
        by_node = np.bincount(i, forward, n) + np.bincount(j, forward, n)
        return by_node, float(forward @ (forward + backward))

    def _sharing_influences(
        self, members: np.ndarray, observed: float, expected: float
    ) -> tuple[np.ndarray, float]:
        """The influences on the log mixing ratio in two modes, as `_tie_influences` gives.

        There the tie from i to a partner joins i to that partner's other nodes.
        """
        ties, squares = self.tally.both.to_partners, self.tally.by_squares
        f, by_degree = self._shares(members, self.sent)
        by_degree *= 2 * (self.between @ f)[self.codes]
        f = f[self.codes]
        in_set, in_shares = ties(np.array([members, f]))
        squared_set, squared_shares = squares(np.array([members, f**2]))

        i, partner, count, n = self.cells.row, self.cells.col, self.cells.data, len(members)
        to_observed = 2 * members[i] * (in_set[partner] - count)
        to_expected = 2 * f[i] * (in_shares[partner] - f[i] * count) + by_degree[i]
        by_tie = count * (to_observed / observed - to_expected / expected)
        by_partner = (in_set**2 - squared_set) / observed
        by_partner -= (in_shares**2 - squared_shares + ties(by_degree[None])[0]) / expected
        return np.bincount(i, by_tie, n) + by_partner, float(by_tie @ by_tie)


class Unstratified:
    """The plain ratios, with the methods of `Strata`."""

    def __init__(self, tally: Tally) -> None:
        self.activity, self.mixing = partial(ratios.activity, tally), partial(ratios.mixing, tally)
        self.mixing_matrix = partial(ratios.mixing_matrix, tally)
        self.grouping = partial(ratios.grouping, tally)


Counter = Strata | Unstratified


def counter(tally: Tally, strata: np.ndarray | None = None) -> Counter:
    """Within `strata`, or else within the groups and by response, if the study has those."""
    if strata is None and tally.blocks.is_plain:
        return Unstratified(tally)
    return Strata(tally, tally.blocks.strata if strata is None else strata)


def _entries(matrix: sparse.sparray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return sparse.csr_array(matrix)[rows, columns] if len(rows) else np.empty(0)
