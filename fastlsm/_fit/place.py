"""Placing new nodes while the fitted ones stay where they are."""

from dataclasses import dataclass, replace
from typing import Any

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
    are undirected. A stored NaN is an unobserved pair, and None means that all are.

    `term_values` has, for each term and each of those sides, a value or a row for each newcomer.
    """

    ties: list[sparse.csr_array | None]
    design: Design
    term_values: list[list[Any]]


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
        self.layout, self.fitted = node_features(replace(state, theta=0 * state.theta))
        self.views = self.layout.views()
        sigma2 = sociability_variance(*state.sociability_squares())
        self.precisions = 1 / sigma2, 1 / state.position_prior_variance()
        self.features, self.by_feature = (self.layout.zeros(new.design.n) for _ in range(2))

    def place(self, node: int) -> tuple[np.ndarray, bool]:
        state, design, m, k = self.state, self.new.design, self.state.effects, self.state.k
        geometry, degrees = state.model.geometry, np.zeros((1, m))
        stars: list[tuple[Any, Any]] = []
        partners = np.empty(0, np.int32)
        for effect, ties in enumerate(self.new.ties):
            if ties is not None:
                stored = slice(ties.indptr[node], ties.indptr[node + 1])
                others, unknown = ties.indices[stored], np.isnan(ties.data[stored])
                degrees[0, effect] = (~unknown).sum()
                partners = np.append(partners, others[~unknown]).astype(np.int32)
                known = np.delete(np.arange(len(self.fitted), dtype=np.int32), others[unknown])
                star = np.array([0, len(known)], np.int64), known, np.ones(len(known))
                shifts = self._shifts(node, effect)[known]
                stars.append(
                    (star, (*self.views[effect], self.layout.distance, shifts, 0 * shifts))
                )
        tied = np.array([0, len(partners)], np.int64), partners
        columns = *design.cells, design.gaussian, design.weights * self.weight
        cells = CellSum(*columns, m, k, True, True, node, node + 1)
        features, by_feature = self.features[node : node + 1], self.by_feature[node : node + 1]
        terms, unused = NodeTerms(features, by_feature, degrees, k), np.zeros_like(state.coef)

        def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
            terms.fill(x, state.intercept)
            geometry.complete(features, m, k, 0, 1)
            nodes = features, self.fitted, by_feature
            loss = 0.0
            for star, rest in stars:
                arguments: tuple[Any, ...] = *star, *nodes, *rest, 0, 1
                loss += add_listed(*arguments)
            geometry.chain_rule(features, by_feature, m, k, 0, 1)
            loss += geometry.subtract_ties(tied, *nodes, m, k, 0, 1)
            loss += cells.add(self.features, self.by_feature, state.coef, unused, 0, len(design))
            loss += terms.chain_rule(x, *self.precisions, gradient := np.empty_like(x))[0]
            return loss, gradient

        def preconditioner(x: np.ndarray) -> Inverse:
            """At the optimum, a mean's curvature is close to the inverse of its variance."""
            scale = np.concatenate([np.exp(x[m + k :]), np.full(m + k, 2)]).astype(np.float32)
            return scale.__mul__

        total, pull = degrees.sum(), state.positions[partners].sum(axis=0)
        x = np.concatenate(
            [np.zeros(m), pull / (total + 1), np.full(m + k, -np.log(2 + total / 2))]
        )
        x, _, converged = minimize(objective, x, preconditioner, MAX_ITER, TOLERANCE)
        return x[m : m + k], converged

    def _shifts(self, node: int, side: int) -> np.ndarray:
        """What the terms add to its logits with each fitted node."""
        terms, total = self.state.model.terms, np.zeros(len(self.fitted))
        slopes = self.state.theta * terms.scalings
        for place, each in enumerate(terms.statistics):
            values = self.new.term_values[place][side]
            own = values[[node]].toarray()[0] if sparse.issparse(values) else values[node]
            total += slopes[place] * (each.of_newcomer(own, side == 0) - terms.centres[place])
        return total
