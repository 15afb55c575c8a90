"""The network statistics that goodness of fit compares."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from .._data.dyads import values_at
from .._data.network import Network
from .._data.support import Support
from .._kernels.paths import distance_counts, two_paths
from .._kernels.ties import upper_pairs
from .values import ValueScale

EXACT_BINS = 16
SHARES = "reciprocity", "transitivity"  # the other statistics are counts


@dataclass(frozen=True)
class Comparison:
    """The observed network, and what is held the same in measuring it and every draw."""

    network: Network
    sources: np.ndarray  # the nodes from which distances and shared columns are counted
    support: Support
    scale: ValueScale | None  # of values that count by their rank


def bins(values: np.ndarray, times: np.ndarray | None = None) -> np.ndarray:
    """Counts of 0, 1, ..., 15, then of ranges that double every fourth one."""
    return np.bincount(np.searchsorted(_EDGES[:-1], values, side="right") - 1, times, len(_EDGES))


_EDGES = np.concatenate(
    [np.arange(EXACT_BINS), np.round(EXACT_BINS * 2 ** (np.arange(96) / 4)).astype(np.int64)]
)
BIN_LABELS = [
    str(low) if stop == low + 1 else f"{low}-{stop - 1}" for low, stop in pairwise(_EDGES.tolist())
]
UNREACHABLE = "unreachable"  # the label of the last bin of distances


def statistics(
    A: sparse.csr_array, directed: bool, sources: np.ndarray, unreturnable: int = 0
) -> dict[str, np.ndarray]:
    """Counts by bin, or single numbers. Shared partners and transitivity ignore direction.

    A stores ones alone.
    `unreturnable` ties have a reverse that was not observed, and are no part of reciprocity.
    """
    links = A + A.T if directed else A
    degrees = np.diff(links.indptr).astype(float)
    shared = _shared_partners(links)
    if directed:
        found = {
            "out-degree": bins(np.diff(A.indptr)),
            "in-degree": bins(np.bincount(A.indices, minlength=len(degrees))),
        }
        returned = 2 * A.nnz - links.nnz
        found["reciprocity"] = np.array([returned / max(A.nnz - unreturnable, 1)])
    else:
        found = {"degree": bins(degrees)}
    return found | {
        "isolates": np.array([np.count_nonzero(degrees == 0)]),
        "shared partners": bins(shared),
        "transitivity": np.array([2 * shared.sum() / max((degrees * (degrees - 1)).sum(), 1)]),
        "geodesic distance": _distances(A, sources),
    }


def two_mode_statistics(A: sparse.csr_array, sources: np.ndarray) -> dict[str, np.ndarray]:
    """Shared columns are counted between the rows `sources` and all other rows that share any."""
    degrees = [A.sum(axis=1), A.sum(axis=0)]
    shared = (A[sources] @ A.T).tocoo()
    links = sparse.block_array([[None, A], [A.T, None]], format="csr")
    return {
        "row degree": bins(degrees[0]),
        "column degree": bins(degrees[1]),
        "isolates": np.array([sum(np.count_nonzero(mode == 0) for mode in degrees)]),
        "shared columns": bins(shared.data[shared.col != sources[shared.row]]),
        "geodesic distance": _distances(links, sources),
    }


def value_statistics(
    A: sparse.csr_array, copies: int, name: str, scale: ValueScale | None
) -> dict[str, np.ndarray]:
    """The ties' values, which A holds `copies` times, and the nodes' sums of them.

    Values that have a `scale` are summed by their ranks on it.
    """
    tied = A.data > 0
    if scale is None:
        return {name: bins(A.data[tied]) / copies, "strength": bins(A.sum(axis=1))}
    weights = sparse.csr_array((scale.weights(A.data) * tied, A.indices, A.indptr), A.shape)
    return {name: scale.bins(A.data[tied]) / copies, "strength": bins(weights.sum(axis=1).round())}


def measure(matrices: list[sparse.csr_array], comparison: Comparison) -> dict[str, np.ndarray]:
    """The statistics that suit the compared network, added up over its relations."""
    network, support = comparison.network, comparison.support
    copies = 1 if network.directed or network.split else 2
    present = [sparse.csr_array(A > 0, dtype=float) for A in matrices]
    found = []
    for A, ties, own in zip(matrices, present, network.relations, strict=True):
        if network.split:
            relation = two_mode_statistics(ties, comparison.sources)
        else:
            relation = statistics(
                ties, network.directed, comparison.sources, _unreturnable(ties, own)
            )
        if network.blocks.groups is not None:  # no path could reach another group
            sizes = network.blocks.sizes[network.blocks.codes[comparison.sources]]
            relation["geodesic distance"][-1] -= (network.n - sizes).sum()
        if support.valued:
            relation = value_statistics(A, copies, support.noun, comparison.scale) | relation
        found.append(relation)
    total = {name: np.sum([relation[name] for relation in found], axis=0) for name in found[0]}
    for name in total.keys() & SHARES:
        total[name] /= len(found)
    if len(found) > 1:
        total["relations of a pair"] = bins(sum(present[1:], present[0]).data) / copies
    return total


def _unreturnable(ties: sparse.csr_array, observed: Network) -> int:
    """The number of `ties` whose reverse is not among the pairs that were observed."""
    if not observed.directed or (
        observed.blocks.respondents is None and not len(observed.unobserved)
    ):
        return 0
    reverses = np.column_stack(ties.nonzero()[::-1])
    return int(np.isnan(values_at(observed, reverses)).sum())


def _distances(A: sparse.csr_array, sources: np.ndarray) -> np.ndarray:
    """By bin, and then the pairs without a path."""
    rows = A.indptr.astype(np.int64), A.indices.astype(np.int32)
    counts = distance_counts(*rows, sources.astype(np.int64))
    steps = np.flatnonzero(counts)[1:]
    return np.append(bins(steps, counts[steps]), len(sources) * A.shape[0] - counts.sum())


def _shared_partners(links: sparse.csr_array) -> np.ndarray:
    """For each tie, the number of nodes tied to both ends."""
    links.sort_indices()
    rows = links.indptr.astype(np.int64), links.indices.astype(np.int32)
    ties = upper_pairs(*rows)
    assert ties is not None
    return two_paths(*rows, *rows, np.zeros(links.shape[0]), ties, 0, len(ties))[:, 0]
