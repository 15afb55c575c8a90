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
from .observed import count_weights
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
        geometry, family = state.model.geometry, state.model.family
        listed, partners, sides, counts, fixed = self._pairs(node)
        degrees = np.bincount(sides, minlength=m).astype(float)[None]
        tied = np.array([0, len(partners)], np.int64), partners, np.ones(len(partners))
        columns = *design.cells, design.gaussian, design.weights * self.weight
        cells = CellSum(*columns, m, k, True, True, node, node + 1)
        features, by_feature = self.features[node : node + 1], self.by_feature[node : node + 1]
        terms, unused = NodeTerms(features, by_feature, degrees, k), np.zeros_like(state.coef)
        nodes, mean_columns = (features, self.fitted, by_feature), self.layout.mean_columns()
        others = self.fitted[partners][:, mean_columns]

        def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
            terms.fill(x, state.base_logit)
            geometry.complete(features, m, k, 0, 1)
            loss = 0.0
            for rows, rest in listed:
                arguments: tuple[Any, ...] = *rows, *nodes, *rest, 0, 1
                loss += add_listed(*arguments)
            if family.counted:
                own = np.broadcast_to(features[:, mean_columns], others.shape)
                means = x[sides] + fixed + geometry.affinities(own, others)
                tied[2][:], constant = count_weights(counts, means)
                degrees[0] = np.bincount(sides, tied[2], m)
                loss += constant - tied[2] @ fixed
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

    def _pairs(self, node: int) -> tuple[Any, ...]:
        """The arguments of `add_listed` for each side, and four values for each tie.

        Those are its partner, its side, its count, and the part of its mean logit that is fixed.
        """
        state, listed = self.state, []
        found = [(np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0), np.empty(0))]
        for side, ties in enumerate(self.new.ties):
            if ties is None:
                continue
            stored = slice(ties.indptr[node], ties.indptr[node + 1])
            others, values = ties.indices[stored].astype(np.int32), ties.data[stored]
            known = np.delete(np.arange(len(self.fitted), dtype=np.int32), others[np.isnan(values)])
            shifts, sizes = self._shifts(node, side), np.full(len(known), state.model.family.size)
            rest = *self.views[side], self.layout.distance, shifts[known], np.empty(len(known))
            listed.append(((np.array([0, len(known)], np.int64), known, sizes), rest))
            others, values = others[values > 0], values[values > 0]
            fixed = (
                state.base_logit + state.means[others, state.effects - 1 - side] + shifts[others]
            )
            found.append((others, np.full(len(others), side), values, fixed))
        return listed, *map(np.concatenate, zip(*found, strict=True))

    def _shifts(self, node: int, side: int) -> np.ndarray:
        """What the terms add to its logits with each fitted node."""
        terms, total = self.state.model.terms, np.zeros(len(self.fitted))
        slopes = self.state.theta * terms.scalings
        for place, each in enumerate(terms.statistics):
            values = self.new.term_values[place][side]
            own = values[[node]].toarray()[0] if sparse.issparse(values) else values[node]
            total += slopes[place] * (each.of_newcomer(own, side == 0) - terms.centres[place])
        return total
