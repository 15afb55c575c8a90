"""ergmx's sampler on counts, which it takes as Poisson, or on two modes. One default chain."""

from collections.abc import Callable
from typing import Any

import ergmx
import networkx as nx
import numpy as np


def prepare(
    seen: Any, pairs: np.ndarray, k: int, rows: int
) -> Callable[[], Callable[[], np.ndarray]]:
    """`seen` is square, and lacks the held-out `pairs`. In two modes the `rows` come first."""
    graph, options = nx.from_scipy_sparse_array(seen), {"response": "weight", "family": "Poisson"}
    graph.add_edges_from(pairs.tolist(), na=True, weight=0)
    if rows:
        nx.set_node_attributes(graph, {node: int(node >= rows) for node in graph}, "bipartite")
        options = {"bipartite": "bipartite"}

    def run() -> Callable[[], np.ndarray]:
        formula = f"bilinear(d={k}) + rsociality"
        fit = ergmx.ergmm(graph, formula, tofit=("mcmc",), n_chains=1, seed=0, **options)
        return lambda: fit.predict()[pairs[:, 0], pairs[:, 1]]

    return run
