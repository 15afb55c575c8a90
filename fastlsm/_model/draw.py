"""Drawing ties from the model."""

import numpy as np
from scipy.spatial import cKDTree

from .._data.network import decode, encode
from .._kernels.draw import TieDrawer


def draw_ties(offsets: np.ndarray, z: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Sorted pairs, tied independently with the logit offset_i + offset_j + z_i . z_j.

    With two columns of offsets, a sender's and a receiver's, ties are directed.
    """
    directed = offsets.shape[1] == 2
    order = cKDTree(np.hstack([offsets, z]), leafsize=8, compact_nodes=False).indices
    found = []
    for columns in ([0, 1], [1, 0]) if directed else ([0, 0],):
        nodes = np.ascontiguousarray(np.hstack([offsets[:, columns], z])[order])
        pairs = order[TieDrawer(nodes, int(rng.integers(2**63))).draw()]
        found.append(pairs[:, ::-1] if columns[0] else pairs)
    return decode(encode(np.concatenate(found), len(z), directed), len(z))
