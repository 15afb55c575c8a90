"""One stochastic step on the default objective, and an estimate of its value."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._kernels.blocks import NodeSteps
from .._kernels.cells import CellSum
from .._kernels.threads import over_nodes
from .._model.state import State
from .partner_sample import PartnerSample, feature_rows, inverse, padded_rows, task_size
from .settings import Settings
from .variational import FRESH_VARIANCE, PRIOR_NODES, PRIOR_SQUARES, sociability_variance

SIZE = 0.2  # of a step at full heat, as a share of the preconditioned gradient
RENEWAL = 0.15  # of the variances and the preconditioner, at full heat
MOMENTUM = 0.85  # in Nesterov's form
LONGEST = 0.7  # preconditioned gradient, in any one coordinate
HAND, MOST_HANDS = 128, 12  # columns that a step visits, and the most steps to visit all
MOMENT_NODES = 1024  # from which the positions' second moments are taken


class Descent:
    """The parameters in float32, with the nodes in the order of the latest grouping.

    The intercept stays fixed, and the prior on sociability is centred on its mean, which comes to
    the same and needs no steps. A step reads one copy of the features and writes another, so its
    tasks may run in any order.
    """

    def __init__(
        self,
        network: Network,
        design: Design,
        state: State,
        settings: Settings,
        rng: np.random.Generator,
    ) -> None:
        self.network, self.design, self.settings, self.rng = network, design, settings, rng
        n, m, k = network.n, state.effects, state.k
        self.model, self.m, self.k, self.task = state.model, m, k, task_size(n)
        self.mu = state.intercept if settings.fit_intercept else 0.0
        self.coef, self.coef_velocity = state.coef.copy(), np.zeros_like(state.coef)
        self.nodes = np.zeros((n, 4 * (m + k)), np.float32)
        means, inverses, _, running = np.hsplit(self.nodes, 4)
        means[:] = state.means
        inverses[:] = 1 / np.where(state.variances > 0, state.variances, FRESH_VARIANCE)
        running[:, :m] = network.degrees_by_side
        del means, inverses, running, _

        self.features, self.next_features = feature_rows(n, m, k), feature_rows(n, m, k)
        self.positions = padded_rows(n, k)
        self.by_softplus, self.by_others = feature_rows(n, m, k), feature_rows(n, m, k)
        self.hands, self.turn = min(len(design) // HAND + 1, MOST_HANDS), 0
        tasks = -(-n // self.task)
        self.totals, self.by_coef = np.zeros((tasks, m + 1)), np.zeros((tasks, *state.coef.shape))
        self.order, self.judge = np.arange(n, dtype=np.int32), self._seed()
        self.regroup()
        self._each(self.sample.sums.gradient, self.features, self._seed(), self.by_softplus)
        self.nodes[:, -k:] = self.by_softplus[:, m : m + k]

    def regroup(self) -> None:
        """Cut the nodes into groups by where they now stand."""
        n, settings, place = self.network.n, self.settings, inverse(self.order)
        self.cells: list[CellSum] = []
        means = np.ascontiguousarray(self.nodes[:, : self.m + self.k]).take(place, axis=0)
        self.sample = PartnerSample.around(
            self.network, means, settings.partners, settings.threads, self.rng
        )
        self.order = self.sample.order
        self.nodes = self.nodes.take(place[self.order], axis=0)
        self.steps = NodeSteps(self.nodes, self.m, self.mu, MOMENTUM, LONGEST)
        if len(self.design):
            design = self.design.take(np.arange(len(self.design)), inverse(self.order))
            columns = *design.cells, design.gaussian, design.weights * settings.covariate_weight
            self.cells = [
                CellSum(*columns, self.m, self.k, True, False, start, min(start + self.task, n))
                for start in range(0, n, self.task)
            ]
            sparse = (np.diff(design.starts) < n / 8) & (design.gaussian == 0)
            for cells in self.cells:
                cells.split = sparse.view(np.uint8)
        self._each(self._fill)
        self._settle()

    def step(self, heat: float) -> None:
        seed, sums = self._seed(), self.sample.sums
        self.steps.size, self.steps.renewal = SIZE * heat, RENEWAL * heat

        def step_nodes(start: int, stop: int) -> None:
            sums.gradient(self.features, seed, self.by_softplus, start, stop)
            self._covariates(start, self.hands)
            self.steps.step(self.by_softplus, self.by_others, start, stop)
            self._fill(start, stop)

        self._ties()
        self._each(step_nodes)
        if self.cells:
            self._step_coefficients(SIZE * min(heat * self.hands, 1))
        self.turn += 1
        self._settle()

    def objective(self) -> float:
        """An unbiased estimate. Its sample stays the same until the next regrouping."""

        def terms(start: int, stop: int) -> float:
            softplus = self.sample.sums.softplus(self.features, self.judge, start, stop)
            return softplus + self._covariates(start, 1) + self.steps.own_terms(start, stop)

        count = self.network.n * self.m + PRIOR_NODES
        priors = count * math.log(self.sigma2) + (self.squares + PRIOR_SQUARES) / self.sigma2
        priors += self.settings.covariate_weight * (self.coef[:, 1:] ** 2).sum()
        return float(self._ties() + sum(self._each(terms)) + priors / 2)

    def copy(self) -> tuple[np.ndarray, np.ndarray]:
        return self.nodes.copy(), self.coef.copy()

    def restore(self, copy: tuple[np.ndarray, np.ndarray]) -> None:
        """Go back to a copy, at rest."""
        self.nodes[:], self.coef[:] = copy
        np.hsplit(self.nodes, 4)[2][:] = self.coef_velocity[:] = 0
        self._each(self._fill)
        self._settle()

    def state(self) -> State:
        """The parameters, with the intercept set to predict the observed number of ties."""
        m, intercept = self.m, self.mu + 2 * self.centre.mean()
        if self.settings.fit_intercept:
            self._each(self.sample.sums.gradient, self.features, self._seed(), self.by_softplus)
            predicted = self.by_softplus[:, :m].sum(dtype=float) / 2
            intercept += math.log(len(self.network.ties) / predicted)
        means, inverses = np.hsplit(self.nodes.take(inverse(self.order), axis=0), 4)[:2]
        means = means - np.append(self.centre, np.zeros(self.k))
        variances = np.reciprocal(inverses, dtype=float)
        return State(self.model, means, variances, float(intercept), self.coef)

    def _seed(self) -> int:
        return int(self.rng.integers(2**63))

    def _each(self, kernel: Callable[..., Any], *arguments: object) -> list[Any]:
        return over_nodes(kernel, self.network.n, self.settings.threads, *arguments, size=self.task)

    def _ties(self) -> float:
        """The ties' term. It writes `by_others`, in a pass of its own so that z stays in cache."""
        given = self.sample.ties, self.features, self.positions, self.by_others, self.m
        products = self._each(self.model.geometry.write_ties, *given)
        return sum(products) - len(self.network.ties) * self.mu

    def _covariates(self, start: int, hands: int) -> float:
        """The term of this turn's hand of covariates, for one task. It adds to `by_others`."""
        if not self.cells:
            return 0.0
        cells, by_coef = self.cells[start // self.task], self.by_coef[start // self.task]
        cells.hand, cells.hands = self.turn % hands, hands
        by_coef.fill(0)
        return cells.add(self.features, self.by_others, self.coef, by_coef, 0, len(by_coef))

    def _fill(self, start: int, stop: int) -> None:
        totals = self.totals[start // self.task]
        self.steps.fill(self.next_features, self.positions, totals, start, stop)

    def _settle(self) -> None:
        """Take up the features just written, and the closed form of sociability's prior."""
        self.features, self.next_features = self.next_features, self.features
        n, totals = self.network.n, self.totals.sum(axis=0)
        self.centre = totals[:-1] / n * self.settings.fit_intercept
        self.squares = totals[-1] - n * (self.centre**2).sum()
        self.sigma2 = sociability_variance(self.squares, n * self.m)
        self.steps.centre, self.steps.precision = self.centre.astype(np.float32), 1 / self.sigma2

    def _step_coefficients(self, size: float) -> None:
        """Each column's curvature is taken as its variance times the second moments of (1, z)."""
        m, k, weight = self.m, self.k, self.settings.covariate_weight
        some = self.features[:: -(-self.network.n // MOMENT_NODES)].astype(float)
        points = np.column_stack([np.ones(len(some)), some[:, m : m + k]])
        spread = np.diag([0, *some[:, m + k : m + 2 * k].mean(axis=0)])
        if not np.isfinite(moments := points.T @ points / len(some) + spread).all():
            return  # the round has diverged, and will be undone
        values, axes = np.linalg.eigh(moments)
        hand = slice(self.turn % self.hands, None, self.hands)
        curvatures = np.outer(self.design.information[hand], values) + 1

        coef, velocity = self.coef[hand], self.coef_velocity[hand]
        gradient = self.by_coef[:, hand].sum(axis=0) / self.hands
        gradient[:, 1:] += weight * coef[:, 1:]
        step = (gradient @ axes / curvatures) @ axes.T / max(weight, 1e-6)
        step *= size / np.maximum(np.abs(step).max(axis=1, keepdims=True) / LONGEST, 1)
        velocity[:] = MOMENTUM * velocity - step
        coef += MOMENTUM * velocity - step
