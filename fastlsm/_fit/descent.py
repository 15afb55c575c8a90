"""One stochastic step on the default objective, and an estimate of its value."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.design import Design
from .._data.network import Network, inverse
from .._kernels.blocks import NodeSteps
from .._kernels.cells import CellSum
from .._kernels.threads import over_nodes
from .._model.state import State
from .observed import ObservedCounts
from .partner_sample import (
    PartnerSample,
    Pass,
    feature_rows,
    padded_rows,
    task_size,
    with_additive_terms,
)
from .settings import Settings
from .sociability import SociabilityPrior
from .term_losses import TermLoss
from .variational import FRESH_VARIANCE, PRIOR_NODES, PRIOR_SQUARES

SIZE = 0.2  # of a step at full heat, as a share of the preconditioned gradient
RENEWAL = 0.15  # of the variances and the preconditioner, at full heat
MOMENTUM = 0.85  # in Nesterov's form
LONGEST = 0.7  # preconditioned gradient, in any one coordinate
HAND, MOST_HANDS = 128, 12  # columns that a step visits, and the most steps to visit all
COUNTED_NODES, MOST_COUNTS = 5000, 16  # a smaller network counts its predicted ties several times
SIZE_PROBE = 0.25  # in the logarithm of the counts' size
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
        self.log_size = math.log(state.model.family.size)
        self.counts: ObservedCounts | None = None
        self.ties = float(len(network.ties))  # or their weight
        self.coef, self.coef_velocity = state.coef.copy(), np.zeros_like(state.coef)
        self.term_loss, self.paired = TermLoss(network, state.model.terms), state.model.terms.paired
        self.theta, self.theta_velocity = np.zeros(len(state.theta)), np.zeros(len(self.paired))
        self.theta[self.paired] = state.theta[self.paired]  # the others are in `prior`
        self.nodes = np.zeros((n, 4 * (m + k)), np.float32)
        means, inverses, _, running = np.hsplit(self.nodes, 4)
        means[:] = with_additive_terms(state)
        inverses[:] = 1 / np.where(state.variances > 0, state.variances, FRESH_VARIANCE)
        running[:, :m] = network.degrees_by_side
        del means, inverses, running, _

        self.features, self.next_features = feature_rows(n, m, k), feature_rows(n, m, k)
        self.positions = padded_rows(n, k)
        self.by_softplus, self.by_others = feature_rows(n, m, k), feature_rows(n, m, k)
        self.hands, self.turn = min(len(design) // HAND + 1, MOST_HANDS), 0
        tasks = -(-n // self.task)
        self.totals, self.by_coef = np.zeros((tasks, m + 2)), np.zeros((tasks, *state.coef.shape))
        self.order, self.judge = np.arange(n, dtype=np.int32), self._seed()
        self.regroup()
        self._each(self._softplus_gradient, self._pass(), self._seed())
        self.nodes[:, -k:] = self.by_softplus[:, m : m + k]

    def regroup(self) -> None:
        """Cut the nodes into groups by where they now stand."""
        n, settings, place = self.network.n, self.settings, inverse(self.order)
        self.cells: list[CellSum] = []
        means = np.ascontiguousarray(self.nodes[:, : self.m + self.k]).take(place, axis=0)
        self.sample = PartnerSample.around(
            self.network,
            self.model,
            means,
            self.theta,
            settings.partners,
            settings.threads,
            self.rng,
        )
        self.order = self.sample.order
        self.nodes = self.nodes.take(place[self.order], axis=0)
        terms = self.sample.layout.model.terms
        self.prior = SociabilityPrior(terms, self.m, self.term_loss.prior, settings.fit_intercept)
        self.steps = NodeSteps(self.nodes, self.m, self.mu - self.log_size, MOMENTUM, LONGEST)
        if self.model.family.counted:
            moved = replace(self.network, ties=inverse(self.order)[self.network.ties])
            self.counts = ObservedCounts(moved, self.sample.layout, settings.threads)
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
        seed, now = self._seed(), self._pass()
        self.steps.size, self.steps.renewal = SIZE * heat, RENEWAL * heat

        def step_nodes(start: int, stop: int) -> np.ndarray | float:
            by_terms = self._softplus_gradient(now, seed, start, stop)
            self._covariates(start, self.hands)
            self.steps.step(self.by_softplus, self.by_others, start, stop)
            self._fill(start, stop)
            return by_terms

        self._ties()
        by_terms = self._each(step_nodes)
        if len(self.paired):
            self._step_terms(math.exp(self.log_size) * now.by_paired(by_terms), SIZE * heat)
        if self.cells:
            self._step_coefficients(SIZE * min(heat * self.hands, 1))
        self.turn += 1
        self._settle()

    def objective(self) -> float:
        """An unbiased estimate. Its sample stays the same until the next regrouping."""

        def terms(start: int, stop: int) -> float:
            softplus = self.sample.sums.softplus(self.features, self.judge, start, stop)
            return size * softplus + self._covariates(start, 1) + self.steps.own_terms(start, stop)

        now, n, prior, size = self._pass(), self.network.n, self.prior, math.exp(self.log_size)
        priors = (n * self.m + PRIOR_NODES) * math.log(prior.sigma2)
        priors += (prior.squares + PRIOR_SQUARES) / prior.sigma2
        priors += n * self.k * math.log(self.tau2) + self.position_squares / self.tau2
        priors += self.settings.covariate_weight * (self.coef[:, 1:] ** 2).sum()
        priors += prior.theta @ prior.prior @ prior.theta
        by_pairs = self._ties() + size * now.listed_loss + self.term_loss(self.theta)[0]
        by_pairs += self.counts.size_terms(self.log_size)[0] if self.counts else 0
        return float(by_pairs + sum(self._each(terms)) + priors / 2)

    def step_size_of_counts(self) -> None:
        """To the least point of a parabola through the objective, with the means held."""
        if self.counts:
            centre, values = self.log_size, []
            for offset in (-SIZE_PROBE, 0, SIZE_PROBE):
                self._resize(centre + offset)
                values.append(self.objective())
            slope = (values[2] - values[0]) / (2 * SIZE_PROBE)
            curvature = (values[0] - 2 * values[1] + values[2]) / SIZE_PROBE**2
            self._resize(centre - slope / max(curvature, abs(slope), 1e-9))

    def _resize(self, log_size: float) -> None:
        self.log_size, self.steps.mu = log_size, self.mu - log_size
        self._each(self._fill)
        self._settle()

    def copy(self) -> tuple[Any, ...]:
        return self.nodes.copy(), self.coef.copy(), self.theta.copy(), self.log_size

    def restore(self, copy: tuple[Any, ...]) -> None:
        """Go back to a copy, at rest."""
        self.nodes[:], self.coef[:], self.theta[:], log_size = copy
        np.hsplit(self.nodes, 4)[2][:] = self.coef_velocity[:] = self.theta_velocity[:] = 0
        self._resize(log_size)

    def state(self) -> State:
        """The parameters, with the intercept set to predict the observed number of ties."""
        m, terms, centre = self.m, self.model.terms, self.prior.centre
        intercept, theta = self.mu + 2 * centre.mean(), self.theta.copy()
        theta[terms.additive] = self.prior.theta
        if self.settings.fit_intercept:
            now, predicted = self._pass(), 0.0
            passes = min(COUNTED_NODES // self.network.n + 1, MOST_COUNTS)
            for _ in range(passes):
                self._each(self._softplus_gradient, now, self._seed())
                predicted += self.by_softplus[:, :m].sum(dtype=float) / (2 * passes)
            intercept += math.log(self.ties / predicted)
        means, inverses = np.hsplit(self.nodes.take(inverse(self.order), axis=0), 4)[:2]
        means = means - np.append(centre, np.zeros(self.k))
        means[:, :m] -= terms.offsets(theta, m)
        variances = np.reciprocal(inverses, dtype=float)
        model = replace(self.model, family=replace(self.model.family, size=math.exp(self.log_size)))
        return State(model, means, variances, float(intercept), self.coef, theta)

    def _pass(self) -> Pass:
        return self.sample.use(self.features, self.theta, self.settings.threads)

    def _softplus_gradient(self, now: Pass, seed: int, start: int, stop: int) -> np.ndarray | float:
        by_terms = now.write_sums(seed, self.by_softplus, start, stop)
        if self.counts:
            self.by_softplus[start:stop] *= np.float32(math.exp(self.log_size))
        self.model.geometry.chain_rule(self.features, self.by_softplus, self.m, self.k, start, stop)
        return by_terms

    def _seed(self) -> int:
        return int(self.rng.integers(2**63))

    def _each(self, kernel: Callable[..., Any], *arguments: object) -> list[Any]:
        return over_nodes(kernel, self.network.n, self.settings.threads, *arguments, size=self.task)

    def _ties(self) -> float:
        """The ties' term. It writes `by_others`, in a pass of its own so that z stays in cache."""
        m, mu, constant = self.m, self.mu - self.log_size, 0.0
        rows = self.counts.rows if self.counts else (*self.sample.ties, None)
        if self.counts:
            means, degrees = self.nodes[:, :m], np.hsplit(self.nodes, 4)[3][:, :m]
            now = means, mu, self.theta, self.features, degrees, self.term_loss
            self.ties, constant = self.counts.linearize(*now)
        given = rows, self.features, self.positions, self.by_others, m
        return sum(self._each(self.model.geometry.write_ties, *given)) - self.ties * mu + constant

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
        self.model.geometry.complete(self.next_features, self.m, self.k, start, stop)

    def _settle(self) -> None:
        """Take up the features just written, and the closed forms of the priors."""
        self.features, self.next_features = self.next_features, self.features
        m, steps, totals = self.m, self.steps, self.totals.sum(axis=0)
        steps.centres = self.prior.update(self.nodes[:, :m], totals[:m], totals[m])
        self.position_squares, coordinates = totals[m + 1], self.network.n * self.k
        self.tau2 = self.model.geometry.position_variance(self.position_squares, coordinates)
        steps.precision, steps.position_precision = 1 / self.prior.sigma2, 1 / self.tau2

    def _step_terms(self, by_softplus: np.ndarray, size: float) -> None:
        gradient = by_softplus + self.term_loss(self.theta)[1][self.paired]
        step = self.term_loss.paired_inverse @ gradient
        step *= size / max(np.abs(step).max() / LONGEST, 1)
        self.theta_velocity = MOMENTUM * self.theta_velocity - step
        self.theta[self.paired] += MOMENTUM * self.theta_velocity - step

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
