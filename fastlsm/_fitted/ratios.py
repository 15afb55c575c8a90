"""How active sets of nodes are, and how much they keep to themselves, by counting ties.

Ties that share a node are dependent. So the variance of a ratio's logarithm is the sum of each
node's squared influence on it, less each pair's, which that sum holds twice. An influence is the
first-order fall in the logarithm when the node, or the pair's ties, are removed: this is the
infinitesimal jackknife. docs/method.md has the formulas, under "The ratios' intervals".

`sets` has a row L of zeros and ones for each set of nodes, and d holds the degrees. A result has a
row for each set: the ratio, and the two ends of its 95% interval. `combined` is a weighted sum of
products: combined((a, x, y), (b, z)) is a x y + b z.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import stdtrit

from .._kernels.tallies import even_powers
from .._tuned import ENOUGH_GROUPS, LARGEST_GROUP
from .tally import Side, Tally, combined, dot, row_sums, variance_share

NONE_SEEN = 3.69  # the upper end of the 95% interval of a Poisson mean, after a count of 0


def activity(tally: Tally, side: Side, sets: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The mean degree of each set over that of its `others`, O.

    With g = L / (d . L) - O / (d . O), a tie from i has the influence g_i. A node's is that of its
    ties, at either end, less its share of the set's size.
    """
    degrees = [dot(own, side.degrees) for own in (sets, others)]
    sizes = [dot(own, side.observed_share) for own in (sets, others)]
    g = combined((1 / degrees[0], sets), (-1 / degrees[1], others))
    at_partners = side.to_partners(g)
    node_influences = combined(
        (1, g, side.degrees),
        (1, at_partners),
        (-1 / sizes[0], sets, side.observed_share),
        (1 / sizes[1], others, side.observed_share),
    )
    pair_variance = pair_squares(tally, side, g, at_partners)
    expected = sizes[0] * degrees[1] / sizes[1]
    nodes = np.minimum(tally.sizes(sets), tally.sizes(others))
    return interval(degrees[0], expected, node_influences, pair_variance, nodes)


def pair_squares(tally: Tally, side: Side, g: np.ndarray, at_partners: np.ndarray) -> np.ndarray:
    """The sum of the pairs' squared influences, if a tie from i has the influence g_i."""
    if side is tally.both:  # a pair's influence is its total times g_i + g_j
        crossed = at_partners if tally.binary else tally.by_squares(g)
        squares = dot(g, combined((1, g, tally.square_sums), (1, crossed)))
    else:
        squares = dot(g, g * row_sums(side.matrix.multiply(side.matrix)))
    return squares * tally.variance_share


def mixing(tally: Tally, sets: np.ndarray) -> np.ndarray:
    """The ties within each set, over what its nodes' degrees predict.

    That is about within * whole / (out * into), which count the arcs inside the set, in all, from
    the set and to it. So an arc has the influence
    L_i L_j / within + 1 / whole - L_i / out - L_j / into.
    """
    if tally.split:
        return _two_mode_mixing(tally, sets)
    sent, received = tally.sent.degrees, tally.received.degrees
    to_set = tally.received.to_partners(sets)
    from_set = tally.sent.to_partners(sets) if tally.directed else to_set
    within, whole = dot(sets, to_set), float(sent.sum(dtype=float))
    out, into = dot(sets, sent), dot(sets, received)
    node_influences = combined(
        (1 / within, sets, to_set),
        (1 / within, sets, from_set),
        (1 / whole, sent + received),
        (-1 / out, sets, sent),
        (-1 / out, from_set),
        (-1 / into, sets, received),
        (-1 / into, to_set),
    )

    # The pairs' squared totals, over ordered pairs with both ends in the set, one end, and none.
    plain = tally.binary and not tally.directed
    inside = within if plain else dot(sets, tally.by_squares(sets))
    across = 2 * (dot(sets, tally.square_sums) - inside)
    outside = tally.square_sums.sum(dtype=float) - inside - across
    nodes, arcs, per_end = tally.sizes(sets), tally.arcs_per_tie, (1 / out + 1 / into) / 2
    inside = inside * variance_share(within * 2 / arcs, inside, nodes * (nodes - 1))
    pair_variance = inside * (1 / within + 1 / whole - 2 * per_end) ** 2
    pair_variance += tally.variance_share * (
        across * (1 / whole - per_end) ** 2 + outside / whole**2
    )

    expected = whole * _degree_products(tally, sets) / _degree_products(tally, tally.ones[None])
    return interval(
        within / arcs, expected / arcs, node_influences, pair_variance * arcs**2 / 2, nodes
    )


def _degree_products(tally: Tally, sets: np.ndarray) -> np.ndarray:
    """The product of the two nodes' degrees, summed over each set's observed pairs."""
    sent, received = tally.sent.full_degrees, tally.received.full_degrees
    total = dot(sets, sent) * dot(sets, received) - dot(sets, sent * received)
    if tally.unobserved.nnz:
        total -= dot(sets * sent, (tally.unobserved @ (sets * received).T).T)
    return total


class _SharedPartners(NamedTuple):
    """S, the number of partners that the ordered pairs of a set share, in two modes.

    If m_c members are tied to the partner c, S is the sum of m_c^2 less the ties' own squares.
    The influences are those on log(S / D^2), where D is the set's total degree. A node bears on
    S and on D either as a member or as a partner.
    """

    total: np.ndarray  # S
    degree_products: np.ndarray  # over the same pairs
    node_influences: np.ndarray
    tie_influences: np.ndarray  # for a tie from the set to each partner
    squares: np.ndarray  # of the counts of those ties

    @classmethod
    def of(cls, tally: Tally, sets: np.ndarray) -> "_SharedPartners":
        ties, degrees = tally.both.to_partners, tally.both.degrees
        members, squares = ties(sets), tally.by_squares(sets)  # at each partner
        at_partners = members**2 - squares
        at_members = 2 * sets * (ties(members) - tally.square_sums)
        total, ends = at_partners.sum(axis=1, dtype=float), dot(sets, degrees)
        node_influences = combined(
            (1 / total, at_partners + at_members), (-2 / ends, sets * degrees + members)
        )
        typical_count = tally.square_sums / np.maximum(degrees, 1)
        tie_influences = combined((2 / total, members - typical_count), (-2 / ends, tally.ones))
        return cls(total, ends**2 - dot(sets, degrees**2), node_influences, tie_influences, squares)


def _two_mode_mixing(tally: Tally, sets: np.ndarray) -> np.ndarray:
    """Each set's mixing ratio and interval in two modes, where shared partners join nodes."""
    own, mode = _SharedPartners.of(tally, sets), _SharedPartners.of(tally, tally.modes_of(sets))
    pair_variance = dot(own.squares, (own.tie_influences - mode.tie_influences) ** 2)
    pair_variance += dot(mode.squares - own.squares, mode.tie_influences**2)
    expected = mode.total * own.degree_products / mode.degree_products
    influences = own.node_influences - mode.node_influences, pair_variance * tally.variance_share
    # A shared partner takes two ties, so the pairs' sum can hold its variance twice.
    return interval(own.total / 2, expected / 2, *influences, tally.sizes(sets), floor_share=0.5)


def mixing_matrix(tally: Tally, sets: np.ndarray) -> np.ndarray:
    """Observed over expected ties from each set to each. The diagonal is the mixing ratio."""
    observed, expected = _between(tally, sparse.csr_array(sets, dtype=float), diagonal=False)
    return observed / np.where(expected > 0, expected, np.nan)


def grouping(tally: Tally, codes: np.ndarray) -> np.ndarray:
    """The mixing ratio pooled over many small groups, which are taken as independent."""
    return same_level_ratio(*_between(tally, indicators(codes), diagonal=True))


def indicators(codes: np.ndarray) -> sparse.csr_array:
    """The set of each code. A node coded -1 is in none."""
    nodes = np.flatnonzero(codes >= 0)
    cells = np.ones(len(nodes)), (codes[nodes], nodes)
    return sparse.csr_array(cells, (codes.max() + 1, len(codes)))


def same_level_ratio(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The ratio of the totals over many small levels, which are independent, with its interval."""
    total, predicted = observed.sum(keepdims=True), expected.sum(keepdims=True)
    by_group = observed / total - expected / predicted
    variance = np.maximum(1 / total, by_group @ by_group)
    influences, count = by_group[None].astype(np.float32), int((expected > 0).sum())
    return interval(total, predicted, influences, variance, count)  # as its floor


def _between(tally: Tally, sets: sparse.csr_array, diagonal: bool) -> tuple[np.ndarray, np.ndarray]:
    """The observed and the expected ties from set to set, or only those within each."""

    def products(left: Any, right: Any) -> np.ndarray:
        if diagonal:
            return left.multiply(right).sum(axis=1)
        return found.toarray() if sparse.issparse(found := left @ right.T) else found

    def with_itself(values: np.ndarray) -> np.ndarray:
        return sets @ values if diagonal else np.diag(sets @ values)

    mode = tally.modes_of(sets.sum(axis=0)[None])
    sets = sparse.csr_array(sparse.vstack([sets, sparse.csr_array(mode)]))
    if diagonal:
        reached = sets @ tally.sent.matrix
    else:  # a few sets, which reach most nodes
        reached = tally.sent.to_partners(sets.astype(np.float32).toarray()).astype(float)
    if tally.split:
        sent = received = tally.both.degrees
        observed = products(reached, reached) - with_itself(tally.square_sums)
        unobserved = np.zeros_like(observed)
    else:
        sent, received = tally.sent.full_degrees, tally.received.full_degrees
        observed = products(reached, sets)
        unobserved = np.zeros_like(observed)
        if tally.unobserved.nnz:
            unobserved = products(sets.multiply(sent) @ tally.unobserved, sets.multiply(received))
    pairs = (np.multiply if diagonal else np.outer)(sets @ sent, sets @ received)
    degree_products = pairs - with_itself(sent * received) - unobserved
    own = (slice(-1),) * observed.ndim  # the last set is the whole mode
    expected = degree_products[own] * observed.flat[-1] / degree_products.flat[-1]
    return observed[own] / tally.arcs_per_tie, expected / tally.arcs_per_tie


def interval(
    observed: np.ndarray,
    expected: np.ndarray,
    node_influences: np.ndarray,
    pair_variance: np.ndarray,
    nodes: np.ndarray | int,
    floor_share: float = 1.0,
) -> np.ndarray:
    """Columns of the ratio and its 95% interval.

    `pair_variance` is the sum of the pairs' squared influences. The variance is at least
    `floor_share` of it.

    The degrees of freedom are Satterthwaite's, so that they are few if a few nodes decide it.
    """
    (total, fourth), ratio = even_powers(node_influences), observed / expected
    variance = np.maximum(total - pair_variance, floor_share * pair_variance)
    degrees_of_freedom = np.minimum(2 * total**2 / fourth, np.subtract(nodes, 1))
    found = _with_bounds(ratio, variance, degrees_of_freedom)
    found[observed == 0] = np.outer(NONE_SEEN / expected[observed == 0], [0, 0, 1])
    found[~(expected > 0)] = np.nan
    return found


def jackknife_over_groups(
    observed: np.ndarray, expected: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Ratios with cluster-robust intervals, and a mask of the rows that have enough groups.

    `observed` and `expected` have a column for each group.

    A group's influence is what leaving it out would change. A few large groups count as few.
    """
    total, predicted = observed.sum(axis=1), expected.sum(axis=1)
    shares, count = expected / predicted[:, None], np.count_nonzero(expected > 0, axis=1)
    influences = (observed / total[:, None] - shares) / (1 - shares)
    variance = (influences**2).sum(axis=1) * (1 - 1 / count)
    degrees_of_freedom = np.maximum(1 / (shares**2).sum(axis=1) - 1, 1)
    enough = (count >= ENOUGH_GROUPS) & (shares.max(axis=1) <= LARGEST_GROUP)
    enough &= (total > 0) & (variance > 0)
    return _with_bounds(total / predicted, variance, degrees_of_freedom), enough


def _with_bounds(
    ratio: np.ndarray, variance: np.ndarray, degrees_of_freedom: np.ndarray
) -> np.ndarray:
    """Each ratio with its 95% interval, where `variance` is that of the ratio's logarithm."""
    reach = np.exp(np.minimum(stdtrit(degrees_of_freedom, 0.975) * np.sqrt(variance), 50))
    return np.column_stack([ratio, ratio / reach, ratio * reach])
