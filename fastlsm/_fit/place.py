"""Placing new nodes while the fitted ones stay where they are."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._data.design import Design
from .._kernels.cells import CellSum
from .._kernels.nodes import NodeTerms
from .._kernels.ties import add_listed
from .._model.layout import Layout, node_features
from .._model.state import State
from .layers import LayerMap, LayerRows
from .lbfgs import Inverse, minimize
from .variational import sociability_variances

MAX_ITER = 500
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Newcomers:
    """For each relation, `ties` has a matrix for the ties sent and one for those received, or a
    single one if ties are undirected. A stored NaN is an unobserved pair, and None means that all
    are. In two modes the newcomers are rows, and the matrices have one column a fitted column.

    `term_values` has, for each term and each of those sides, a value or a row for each newcomer.
    """

    ties: list[list[sparse.csr_array | None]]
    design: Design
    term_values: list[list[Any]]


class _Pairs(NamedTuple):
    """A newcomer's pairs in one relation. All but `listed` have an entry for each tie."""

    listed: list[Any]  # the arguments of `add_listed`, for each side
    others: np.ndarray  # the partner's features that give the mean affinity
    partners: np.ndarray
    sides: np.ndarray
    counts: np.ndarray
    fixed: np.ndarray  # the part of the mean logit that the newcomer does not change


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
        self.layout, count = Layout(state.model, state.k), len(state.model.layers)
        plain = replace(state, theta=0 * state.theta)
        self.fitted = [node_features(plain.layer(layer))[1] for layer in range(count)]
        self.views, self.mean_columns = self.layout.views(), self.layout.mean_columns()
        self.precisions = [1 / sociability_variances(state)[0]], 1 / state.position_prior_variance()
        self.rows, self.by_rows = (
            LayerRows(self.layout.zeros, new.design.n, count) for _ in range(2)
        )
        self.layers = LayerMap(self.layout, self.rows.shared)

    def place(self, node: int) -> tuple[np.ndarray, bool]:
        state, design, m, k = self.state, self.new.design, self.state.effects, self.state.k
        rows, by_rows, layers, own = self.rows, self.by_rows, self.layers, slice(node, node + 1)
        pairs = [self._pairs(node, layer) for layer in range(len(self.fitted))]
        columns = *design.cells, design.gaussian, design.weights * self.weight
        cells = CellSum(*columns, m, k, True, True, node, node + 1)
        degrees, unused = np.zeros((1, m)), np.zeros_like(state.coef)
        terms = NodeTerms(rows.shared[own], by_rows.shared[own], degrees, k, 0)

        def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
            terms.fill(x, state.base_logit)
            layers.spread(rows, own)
            by_rows.own[:, own], degrees[:], loss = 0, 0, 0.0
            for layer, each in enumerate(pairs):
                part, weights = self._pair_terms(x, layer, own, each)
                loss += layers.share * part
                degrees[0] += layers.share * np.bincount(each.sides, weights, m)
            layers.gather(by_rows, own)
            loss += cells.add(rows.shared, by_rows.shared, state.coef, unused, 0, len(design))
            loss += terms.chain_rule(x, *self.precisions, gradient := np.empty_like(x))[0]
            return loss, gradient

        def preconditioner(x: np.ndarray) -> Inverse:
            """At the optimum, a mean's curvature is close to the inverse of its variance."""
            scale = np.concatenate([np.exp(x[m + k :]), np.full(m + k, 2)]).astype(np.float32)
            return scale.__mul__

        partners = np.concatenate([each.partners for each in pairs])
        total, pull = len(partners), state.positions[partners].sum(axis=0)
        x = np.concatenate(
            [np.zeros(m), pull / (total + 1), np.full(m + k, -np.log(2 + total / 2))]
        )
        x, _, converged = minimize(objective, x, preconditioner, MAX_ITER, TOLERANCE)
        return x[m : m + k], converged

    def _pair_terms(
        self, x: np.ndarray, layer: int, own: slice, pairs: _Pairs
    ) -> tuple[float, np.ndarray]:
        """One relation's terms but -w a, and each tie's w. It adds their gradient."""
        model, shape = self.state.model, (self.state.effects, self.state.k, 0, 1)
        features, gradient = self.rows.own[layer, own], self.by_rows.own[layer, own]
        nodes = features, self.fitted[layer], gradient
        model.geometry.complete(features, *shape)
        loss = 0.0
        for rows, rest in pairs.listed:
            arguments: tuple[Any, ...] = *rows, *nodes, *rest, 0, 1
            loss += add_listed(*arguments)
        model.geometry.chain_rule(features, gradient, *shape)

        position = np.broadcast_to(features[:, self.mean_columns], pairs.others.shape)
        means = x[pairs.sides] + pairs.fixed + model.geometry.affinities(position, pairs.others)
        weights, constant = model.family.tangent(pairs.counts, means)
        tied = np.array([0, len(weights)], np.int64), pairs.partners, weights
        loss += model.geometry.subtract_ties(tied, *nodes, *shape)
        return loss + constant - weights @ pairs.fixed, weights

    def _pairs(self, node: int, layer: int) -> _Pairs:
        state, listed, first = self.state, [], self.state.model.split
        base = state.base_logit + state.model.layers.shifts[layer]
        found = [(np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0), np.empty(0))]
        for side, ties in enumerate(self.new.ties[layer]):
            if ties is None:
                continue
            stored = slice(ties.indptr[node], ties.indptr[node + 1])
            others, values = ties.indices[stored].astype(np.int32), ties.data[stored]
            known = np.arange(first, len(state.means), dtype=np.int32)
            known = np.delete(known, others[np.isnan(values)])
            shifts, sizes = self._shifts(node, side), np.full(len(known), state.model.family.size)
            rest = *self.views[side], self.layout.distance, shifts[known], np.empty(len(known))
            listed.append(((np.array([0, len(known)], np.int64), known, sizes), rest))
            others, values = others[values > 0] + np.int32(first), values[values > 0]
            fixed = base + state.means[others, state.effects - 1 - side] + shifts[others]
            found.append((others, np.full(len(others), side), values, fixed))
        partners, *by_tie = map(np.concatenate, zip(*found, strict=True))
        return _Pairs(listed, self.fitted[layer][partners][:, self.mean_columns], partners, *by_tie)

    def _shifts(self, node: int, side: int) -> np.ndarray:
        """What the terms add to its logits with each fitted node."""
        terms, total = self.state.model.terms, np.zeros(len(self.state.means))
        slopes = self.state.theta * terms.scalings
        for place, each in enumerate(terms.statistics):
            values = self.new.term_values[place][side]
            own = values[[node]].toarray()[0] if sparse.issparse(values) else values[node]
            total += slopes[place] * (each.of_newcomer(own, side == 0) - terms.centres[place])
        return total
