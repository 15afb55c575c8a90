"""A checked network whose ties have values."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .binary import binary_network
from .entries import Entries
from .network import Network, pair_keys
from .support import Support


def valued_network(
    entries: Entries, directed: bool, hidden: np.ndarray, support: Support
) -> Network:
    """Parallel ties are summed, if their values add."""
    n, weights, ends = entries.shape[0], entries.weights, (entries.rows, entries.columns)
    if entries.directed is False:
        ends = np.minimum(*ends), np.maximum(*ends)
    if not support.adds:
        weights = _without_repeats(pair_keys(np.column_stack(ends), n), weights, support)
    summed = sparse.coo_array((weights, ends), shape=(n, n)).tocsr()
    cells = summed.tocoo()
    rows, columns = cells.row.astype(np.int64), cells.col.astype(np.int64)
    present = replace(entries, rows=rows, columns=columns, weights=np.sign(cells.data) ** 2)
    network = replace(binary_network(present, directed, hidden), ranked=support.ranked)
    if not len(network.ties):
        return replace(network, counts=np.empty(0))

    i, j = network.ties.T
    forward, backward = summed[i, j], np.nan_to_num(summed[j, i])
    if directed and entries.directed is not False:
        return replace(network, counts=forward)
    forward = np.nan_to_num(forward)
    if unequal := np.count_nonzero((forward != backward) & (forward > 0) & (backward > 0)):
        joined = "add the two directions first, with A + A.T"
        if not support.adds:
            joined = "keep one of the two, as np.maximum(A, A.T) does"
        raise ValueError(
            f"A is not symmetric: {unequal:,} pairs have two different {support.noun}s. Either set "
            f"directed=True, or {joined}."
        )
    return replace(network, counts=np.maximum(forward, backward))


def _without_repeats(keys: np.ndarray, weights: np.ndarray, support: Support) -> np.ndarray:
    """With 0 for every entry of a pair but its first."""
    _, first, pair = np.unique(keys, return_index=True, return_inverse=True)
    if differ := np.count_nonzero(np.nan_to_num(weights[first][pair] - weights)):
        raise ValueError(
            f"{differ:,} parallel ties in A give their pair another {support.noun}, and those do "
            f"not add. Keep one {support.noun} for each pair."
        )
    return np.where(first[pair] == np.arange(len(keys)), weights, 0)
