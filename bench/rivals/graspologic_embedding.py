"""graspologic's adjacency spectral embedding. It has no intercept, so it gets k + 1 dimensions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from graspologic.embed import AdjacencySpectralEmbed
from scipy.sparse import csr_array


def prepare(seen: Any, pairs: np.ndarray, k: int) -> Callable[[], Callable[[], np.ndarray]]:
    """`seen` lacks the held-out ties. The result scores `pairs`."""
    embedding = AdjacencySpectralEmbed(int(k) + 1, check_lcc=False, svd_seed=0, n_iter=20)

    def run() -> Callable[[], np.ndarray]:
        x = embedding.fit_transform(csr_array(seen))
        return lambda: (x[pairs[:, 0]] * x[pairs[:, 1]]).sum(axis=1)

    return run
