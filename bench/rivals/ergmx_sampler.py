"""ergmx's port of latentnet's sampler, on the same model, with one chain."""

from collections.abc import Callable
from typing import Any

import ergmx
import networkx as nx
import numpy as np


def prepare(
    seen: Any, pairs: np.ndarray, burnin: int, draws: int
) -> Callable[[], Callable[[], np.ndarray]]:
    """`seen` lacks the held-out ties. The result is the posterior mean for each of `pairs`."""
    graph = nx.from_scipy_sparse_array(seen)
    graph.add_edges_from(pairs.tolist(), na=True)
    settings = {"burnin": int(burnin), "sample_size": int(draws), "n_chains": 1, "seed": 0}

    def run() -> Callable[[], np.ndarray]:
        fit = ergmx.ergmm(graph, "bilinear(d=2) + rsociality", tofit=("mcmc",), **settings)
        return lambda: fit.predict()[pairs[:, 0], pairs[:, 1]]

    return run
