"""graspologic's adjacency spectral embedding. It has no intercept, so it gets k + 1 dimensions."""

from collections.abc import Callable

import numpy as np
from graspologic.embed import AdjacencySpectralEmbed
from scipy.sparse import csr_array


def prepare(networks: np.ndarray, k: int) -> Callable[[], np.ndarray]:
    ties = [csr_array(A) for A in networks]
    embedding = AdjacencySpectralEmbed(int(k) + 1, check_lcc=False, svd_seed=0, n_iter=20)
    return lambda: np.array([embedding.fit_transform(A) for A in ties])
