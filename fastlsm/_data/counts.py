"""A checked network whose ties are counts."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .binary import binary_network
from .entries import Entries
from .network import Network

LARGEST_COUNT = 1e9


def count_network(entries: Entries, directed: bool, hidden: np.ndarray) -> Network:
    """Parallel ties are summed."""
    n, weights = entries.shape[0], entries.weights
    require_counts(weights[entries.rows != entries.columns], "A")
    summed = sparse.coo_array((weights, (entries.rows, entries.columns)), shape=(n, n)).tocsr()
    if entries.directed is False:
        summed = sparse.csr_array(sparse.triu(summed + summed.T))
    cells = summed.tocoo()
    ends = cells.row.astype(np.int64), cells.col.astype(np.int64)
    present = replace(entries, rows=ends[0], columns=ends[1], weights=np.sign(cells.data) ** 2)
    network = binary_network(present, directed, hidden)
    if not len(network.ties):
        return replace(network, counts=np.empty(0))

    i, j = network.ties.T
    forward, backward = summed[i, j], np.nan_to_num(summed[j, i])
    if directed and entries.directed is not False:
        return replace(network, counts=forward)
    forward = np.nan_to_num(forward)
    if unequal := np.count_nonzero((forward != backward) & (forward * backward > 0)):
        raise ValueError(
            f"A is not symmetric: {unequal:,} pairs have two different counts. Either set "
            "directed=True, or add the two directions first, with A + A.T."
        )
    return replace(network, counts=np.maximum(forward, backward))


def require_counts(values: np.ndarray, name: str) -> None:
    faults = {
        "negative": values < 0,
        f"infinite, or beyond {LARGEST_COUNT:g}": values > LARGEST_COUNT,
        "fractional": np.floor(values) < values,
    }
    for fault, found in faults.items():
        if found.any():
            raise ValueError(
                f"{found.sum():,} values in {name} are {fault}, such as {values[found][0]:g}, but "
                "family='count' needs whole numbers from 0 up, and NaN for unknown. For rates or "
                "strengths, give the counts behind them, or use family='binary'."
            )
