"""Placing new nodes while the fitted ones stay where they are."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._data.design import Design
from .._kernels.cells import CellSum
from .._kernels.nodes import NodeTerms
from .._kernels.ties import add_listed
from .._model.layout import node_features
from .._model.state import State
from .lbfgs import Inverse, minimize
from .variational import sociability_variance

MAX_ITER = 500
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Newcomers:
    """`ties` has a matrix for the ties sent and one for those received, or a single one if ties
    are undirected. A stored NaN is an unobserved pair, and None means that all are."""

    ties: list[sparse.csr_array | None]
    design: Design


def place(
    state: State, new: Newcomers, covariate_weight: float, start: int, stop: int
) -> tuple[np.ndarray, int]:
    """Positions of the newcomers start:stop, and how many of them failed to converge.

    Each minimizes its own terms of the variational objective, so none affects another.
    `state.coef` has a row for each column of `new.design`.
    """
    placer = _Placer(state, new, covariate_weight)
    results = [placer.place(node) for node in range(start, stop)]
    return np.array([z for z, _ in results]), sum(not converged for _, converged in results)


class _Placer:
    def __init__(self, state: State, new: Newcomers, covariate_weight: float) -> None:
        self.state, self.new, self.weight = state, new, covariate_weight
        self.layout, self.fitted = node_features(state)
        self.views = self.layout.views()
        self.precision = 1 / sociability_variance(*state.sociability_squares())
        self.features, self.by_feature = (self.layout.zeros(new.design.n) for _ in range(2))

    def place(self, node: int) -> tuple[np.ndarray, bool]:
        state, design, m, k = self.state, self.new.design, self.state.effects, self.state.k
        degrees, pull, stars = np.zeros((1, m)), np.zeros(k), []
        for effect, ties in enumerate(self.new.ties):
            if ties is not None:
                stored = slice(ties.indptr[node], ties.indptr[node + 1])
                others, unknown = ties.indices[stored], np.isnan(ties.data[stored])
                degrees[0, effect] = (~unknown).sum()
                pull += state.positions[others[~unknown]].sum(axis=0)
                known = np.delete(np.arange(len(self.fitted), dtype=np.int32), others[unknown])
                star = np.array([0, len(known)], np.int64), known, np.ones(len(known))
                stars.append((star, self.views[effect]))
        columns = *design.cells, design.gaussian, design.weights * self.weight
        cells = CellSum(*columns, m, k, True, True, node, node + 1)
        features, by_feature = self.features[node : node + 1], self.by_feature[node : node + 1]
        terms, unused = NodeTerms(features, by_feature, degrees, k), np.zeros_like(state.coef)

        def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
            terms.fill(x, state.intercept)
            loss = cells.add(self.features, self.by_feature, state.coef, unused, 0, len(design))
            for star, view in stars:
                loss += add_listed(*star, features, self.fitted, by_feature, *view, 0, 1)
            by_feature[0, m : m + k] -= pull
            loss += terms.chain_rule(x, self.precision, gradient := np.empty_like(x))[0]
            return loss - pull @ x[m : m + k], gradient

        def preconditioner(x: np.ndarray) -> Inverse:
            """At the optimum, a mean's curvature is close to the inverse of its variance."""
            scale = np.concatenate([np.exp(x[m + k :]), np.full(m + k, 2)]).astype(np.float32)
            return scale.__mul__

        total = degrees.sum()
        x = np.concatenate(
            [np.zeros(m), pull / (total + 1), np.full(m + k, -np.log(2 + total / 2))]
        )
        x, _, converged = minimize(objective, x, preconditioner, MAX_ITER, TOLERANCE)
        return x[m : m + k], converged
