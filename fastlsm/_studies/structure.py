"""The network statistics that goodness of fit compares."""

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

PATHS_AT_ONCE = 10_000_000
EXACT_BINS = 16


def bins(values: np.ndarray) -> np.ndarray:
    """Counts of 0, 1, ..., 15, then of ranges that double every fourth one."""
    return np.bincount(
        np.searchsorted(_EDGES[:-1], values, side="right") - 1, minlength=len(_EDGES)
    )


def bin_label(index: int) -> str:
    low, high = _EDGES[index], _EDGES[index + 1] - 1
    return str(low) if low == high else f"{low}-{high}"


_EDGES = np.concatenate(
    [np.arange(EXACT_BINS), np.round(EXACT_BINS * 2 ** (np.arange(96) / 4)).astype(np.int64)]
)


def statistics(A: sparse.csr_array, directed: bool, sources: np.ndarray) -> dict[str, np.ndarray]:
    """Counts by bin, or single numbers. Shared partners and transitivity ignore direction."""
    links = sparse.csr_array(A + A.T > 0, dtype=float) if directed else A
    degrees = np.diff(links.indptr).astype(float)
    shared = _shared_partners(links, degrees)
    distances = shortest_path(A, "D", unweighted=True, indices=sources)
    reached = distances[np.isfinite(distances) & (distances > 0)]
    if directed:
        found = {"out-degree": bins(np.diff(A.indptr)), "in-degree": bins(A.sum(axis=0))}
    else:
        found = {"degree": bins(degrees)}
    return found | {
        "isolates": np.array([np.count_nonzero(degrees == 0)]),
        "shared partners": bins(shared) / 2,
        "transitivity": np.array([shared.sum() / max((degrees * (degrees - 1)).sum(), 1)]),
        "geodesic distance": np.append(bins(reached), np.isinf(distances).sum()),
    }


def count_statistics(
    A: sparse.csr_array, directed: bool, sources: np.ndarray
) -> dict[str, np.ndarray]:
    """The counts and the nodes' sums of them, then `statistics` of the pairs that have any."""
    found = {"count": bins(A.data[A.data > 0]) / (2 - directed), "strength": bins(A.sum(axis=1))}
    return found | statistics(sparse.csr_array(A > 0, dtype=float), directed, sources)


def _shared_partners(links: sparse.csr_array, degrees: np.ndarray) -> np.ndarray:
    """For each tie, in each direction, the number of nodes tied to both ends."""
    batch = np.cumsum(links @ degrees) // PATHS_AT_ONCE
    cuts = [0, *(np.flatnonzero(np.diff(batch)) + 1), len(degrees)]
    counts = []
    for start, stop in itertools.pairwise(cuts):
        rows = links[start:stop]
        counts.append(((rows @ links).multiply(rows) + rows).data - 1)
    return np.concatenate(counts)
