"""One stochastic step on the default objective, and an estimate of its value."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._data.design import Design
from .._data.network import Network, inverse
from .._kernels.blocks import NodeSteps
from .._kernels.cells import CellSum
from .._kernels.threads import over_nodes
from .._model.layout import Layout
from .._model.state import State
from .layers import PROBED_TIES, LayerMap, LayerRows
from .listed import nodes_per_task
from .observed import observed_ties
from .partner_sample import (
    CACHED_NODES,
    PartnerSample,
    Pass,
    feature_rows,
    padded_rows,
    task_size,
    with_additive_terms,
)
from .settings import Settings
from .sociability import SociabilityPrior
from .variational import FRESH_VARIANCE

STEP_LENGTH = 0.2  # of a step before any decay, as a share of the preconditioned gradient
RENEWAL = 0.15  # of the variances and the preconditioner, before any decay
MOMENTUM = 0.85  # in Nesterov's form
LONGEST = 0.7  # preconditioned gradient, in any one coordinate
BATCH, MOST_BATCHES = 128, 12  # columns that a step visits, and the most steps to visit all
SUMMED_NODES, MOST_SAMPLES = 5000, 16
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
        layout, count = Layout(state.model, k), len(network.relations)
        self.observed = observed_ties(network, layout, settings.threads)
        self.coef, self.coef_velocity = state.coef.copy(), np.zeros_like(state.coef)
        self.term_loss, self.paired = self.observed.term_loss, state.model.terms.paired
        self.theta, self.theta_velocity = np.zeros(len(state.theta)), np.zeros(len(self.paired))
        self.theta[self.paired] = state.theta[self.paired]  # the others are in `prior`
        self.nodes = np.zeros((n, 4 * (m + k)), np.float32)
        means, inverses, _, running = np.hsplit(self.nodes, 4)  # as `NodeSteps` lays them out
        means[:] = with_additive_terms(state)
        inverses[:] = 1 / np.where(state.variances > 0, state.variances, FRESH_VARIANCE)
        running[:, :m] = self.observed.degrees
        del means, inverses, running, _

        self.features, self.next_features, self.by_softplus, self.by_others = (
            LayerRows(partial(feature_rows, m=m, k=k), n, count) for _ in range(4)
        )
        self.positions, self.next_positions = (
            LayerRows(partial(padded_rows, width=k), n, count) for _ in range(2)
        )
        self.layers = LayerMap(layout, self.features.shared)
        self.layer_velocity = np.zeros(self.layers.size)
        self.batches, self.turn = min(len(design) // BATCH + 1, MOST_BATCHES), 0
        tasks = -(-n // self.task)
        self.totals = np.zeros((tasks, len(network.modes), m + 2))
        self.by_coef = np.zeros((tasks, *state.coef.shape))
        self.order, self.validation_seed = np.arange(n, dtype=np.int32), self._seed()
        self.regroup()
        self._each(self._softplus_gradient, self._passes(), self._seed())
        self.nodes[:, -k:] = self.by_softplus.shared[:, m : m + k]

    def regroup(self) -> None:
        """Cut the nodes into groups by where they now stand."""
        n, settings, place = self.network.n, self.settings, inverse(self.order)
        self.cells: list[CellSum] = []
        means = np.ascontiguousarray(self.nodes[:, : self.m + self.k]).take(place, axis=0)
        given = self.network, self.model, means, self.theta, settings.partners, settings.threads
        self.samples = PartnerSample.around(*given, self.rng)
        self.order = self.samples[0].order
        self.nodes, place = self.nodes.take(place[self.order], axis=0), inverse(self.order)
        self.observed.renumber(place, [sample.ties for sample in self.samples])
        self.some_ties = place[self.network.ties[:: len(self.network.ties) // PROBED_TIES + 1]]
        model, mu = self.samples[0].layout.model, self.mu - self.log_size
        self.prior = SociabilityPrior(model, n, self.term_loss.prior, settings.fit_intercept)
        self.steps = NodeSteps(self.nodes, self.m, model.split, mu, MOMENTUM, LONGEST)
        if len(self.design):
            design = self.design.take(np.arange(len(self.design)), place)
            columns = *design.cells, design.gaussian, design.weights * settings.covariate_weight
            self.cells = [
                CellSum(*columns, self.m, self.k, True, False, start, min(start + self.task, n))
                for start in range(0, n, self.task)
            ]
            sparse = (np.diff(design.starts) < n / 8) & (design.gaussian == 0)
            for cells in self.cells:
                cells.sparse = sparse.view(np.uint8)
        self._each(self._fill)
        self._settle()

    def step(self, rate: float) -> None:
        seed, passes = self._seed(), self._passes()
        self.steps.size, self.steps.renewal = STEP_LENGTH * rate, RENEWAL * rate
        # In a larger network, z stays in cache only if the ties have a pass of their own.
        one_pass = self.network.n <= CACHED_NODES

        def step_nodes(start: int, stop: int) -> list[np.ndarray | float]:
            if one_pass:
                self._write_ties(start, stop)
            by_terms = self._softplus_gradient(passes, seed, start, stop)
            self._covariates(start, self.batches)
            self.steps.step(self.by_softplus.shared, self.by_others.shared, start, stop)
            self._fill(start, stop)
            return by_terms

        if one_pass:
            self._linearize()
        else:
            self._ties()
        by_terms = zip(*self._each(step_nodes), strict=True)
        if len(self.paired):
            by_paired = np.sum(list(map(Pass.by_paired, passes, by_terms)), axis=0)
            self._step_terms(self._scale() * by_paired, STEP_LENGTH * rate)
        if self.layers.size:
            self._step_layers(STEP_LENGTH * rate)
        if self.cells:
            self._step_coefficients(STEP_LENGTH * min(rate * self.batches, 1))
        self.turn += 1
        self._settle()

    def objective(self, seeds: Sequence[int] = ()) -> float:
        """An unbiased estimate, on the samples of `seeds` or on one that stays until regrouping."""
        passes, scale, seeds = self._passes(), self._scale(), seeds or [self.validation_seed]

        def terms(start: int, stop: int) -> float:
            softplus = sum(
                now.sample.sums.softplus(now.features, seed + layer, start, stop)
                for layer, now in enumerate(passes)
                for seed in seeds
            )
            own = self._covariates(start, 1) + self.steps.own_terms(start, stop)
            return scale * softplus / len(seeds) + own

        priors = self.network.n * self.k * math.log(self.tau2) + self.position_squares / self.tau2
        priors += self.settings.covariate_weight * (self.coef[:, 1:] ** 2).sum()
        by_pairs = self._ties() + scale * sum(now.listed_loss for now in passes)
        by_pairs += self.term_loss(self.theta)[0] + self.observed.size_terms(self.log_size)[0]
        return float(by_pairs + sum(self._each(terms)) + self.prior.loss() + priors / 2)

    def update_dispersion(self, rate: float) -> None:
        """Towards the least point of a parabola through the objective, with the means held."""
        if self.observed.sizes:
            centre, seeds, values = self.log_size, self._seeds(), []
            for offset in (-SIZE_PROBE, 0, SIZE_PROBE):
                self._resize(centre + offset)
                values.append(self.objective(seeds))
            slope = (values[2] - values[0]) / (2 * SIZE_PROBE)
            curvature = (values[0] - 2 * values[1] + values[2]) / SIZE_PROBE**2
            self._resize(centre - rate * slope / max(curvature, abs(slope), 1e-9))

    def _resize(self, log_size: float) -> None:
        self.log_size, self.steps.mu = log_size, self.mu - log_size
        self._each(self._fill)
        self._settle()

    def copy(self) -> tuple[Any, ...]:
        arrays = self.nodes, self.coef, self.theta, self.layers.free
        return *(array.copy() for array in arrays), self.log_size

    def restore(self, copy: tuple[Any, ...]) -> None:
        """Go back to a copy, at rest."""
        self.nodes[:], self.coef[:], self.theta[:], by_layer, log_size = copy
        _, _, velocities, _ = np.hsplit(self.nodes, 4)
        velocities[:] = self.coef_velocity[:] = 0
        self.theta_velocity[:] = self.layer_velocity[:] = 0
        self.layers.set(by_layer)
        self._resize(log_size)

    def state(self) -> State:
        """The parameters, with the intercepts set to predict the observed numbers of ties."""
        m, terms, centre, layers = self.m, self.model.terms, self.prior.centre, self.layers.layers
        intercept, theta = self.mu + 2 * centre.mean(), self.theta.copy()
        theta[terms.additive] = self.prior.theta
        if self.settings.fit_intercept:
            passes, predicted = self._passes(), np.zeros(len(layers))
            for seed in (seeds := self._seeds()):
                self._each(self._softplus_gradient, passes, seed)
                predicted += self.by_softplus.own[:, :, :m].sum((1, 2), float) / (2 * len(seeds))
            errors = np.log((self.observed.totals + 0.5) / (predicted + 0.5))
            intercept += errors.mean()
            layers = replace(layers, shifts=layers.shifts + errors - errors.mean())
        means, inverses = np.hsplit(self.nodes.take(inverse(self.order), axis=0), 4)[:2]
        means, variances = means.astype(float), np.reciprocal(inverses, dtype=float)
        means[:, :m] -= self.prior.by_node(centre) + terms.offsets(theta, m)
        model = replace(self.model.with_log_size(self.log_size), layers=layers)
        return State(model, means, variances, float(intercept), self.coef, theta)

    def _scale(self) -> float:
        """The factor on the sums of softplus."""
        return math.exp(self.log_size) * self.layers.share

    def _passes(self) -> list[Pass]:
        both = zip(self.samples, self.features.own, strict=True)
        return [sample.use(own, self.theta, self.settings.threads) for sample, own in both]

    def _softplus_gradient(
        self, passes: list[Pass], seed: int, start: int, stop: int
    ) -> list[np.ndarray | float]:
        by_terms = []
        for layer, now in enumerate(passes):
            out = self.by_softplus.own[layer]
            by_terms.append(now.write_sums(seed + layer, out, start, stop))
            if self.log_size:
                out[start:stop] *= np.float32(math.exp(self.log_size))
            self.model.geometry.chain_rule(now.features, out, self.m, self.k, start, stop)
        self.layers.gather(self.by_softplus, slice(start, stop))
        return by_terms

    def _seed(self) -> int:
        return int(self.rng.integers(2**63))

    def _seeds(self) -> list[int]:
        """Enough samples for a sum over all pairs. A small network needs several."""
        return [self._seed() for _ in range(min(SUMMED_NODES // self.network.n + 1, MOST_SAMPLES))]

    def _each(self, kernel: Callable[..., Any], *arguments: object) -> list[Any]:
        return over_nodes(kernel, self.network.n, self.settings.threads, *arguments, size=self.task)

    def _ties(self) -> float:
        """The ties' term. It writes `by_others`."""
        n, observed, layers = self.network.n, self.observed, self.layers
        constant = self._linearize()
        size = max(self.task, nodes_per_task(n, 3 * len(self.network.ties)))
        loss = sum(over_nodes(self._write_ties, n, self.settings.threads, size=size))
        loss = layers.share * loss - observed.total * (self.mu - self.log_size)
        return loss + constant + layers.own_terms(observed.totals)

    def _linearize(self) -> float:
        """Bring the ties' weights up to date, and return the constant of their term."""
        m, mu, shifts = self.m, self.mu - self.log_size, self.layers.layers.shifts
        effects, degrees = self.nodes[:, :m], self.nodes[:, -self.k - m : -self.k]
        features = self.features.stacked
        return self.observed.linearize(effects, mu, shifts, self.theta, features, degrees)

    def _write_ties(self, start: int, stop: int) -> float:
        total = 0.0
        for layer, rows in enumerate(self.observed.rows):
            own = self.features.own[layer], self.positions.own[layer], self.by_others.own[layer]
            total += self.model.geometry.write_ties(rows, *own, self.m, start, stop)
        self.layers.gather(self.by_others, slice(start, stop))
        return total

    def _covariates(self, start: int, batches: int) -> float:
        """The term of this turn's batch of covariates, for one task. It adds to `by_others`."""
        if not self.cells:
            return 0.0
        cells, by_coef = self.cells[start // self.task], self.by_coef[start // self.task]
        cells.batch, cells.batches = self.turn % batches, batches
        by_coef.fill(0)
        nodes = self.features.shared, self.by_others.shared
        return cells.add(*nodes, self.coef, by_coef, 0, len(by_coef))

    def _fill(self, start: int, stop: int) -> None:
        m, k, features, nodes = self.m, self.k, self.next_features, slice(start, stop)
        totals = self.totals[start // self.task]
        self.steps.fill(features.shared, self.next_positions.shared, totals, start, stop)
        if self.layers.size:
            self.layers.spread(features, nodes)
            self.next_positions.own[:, nodes] = features.own[:, nodes, m : m + k]
        for own in features.own:
            self.model.geometry.complete(own, m, k, start, stop)

    def _settle(self) -> None:
        """Take up the features just written, and the closed forms of the priors."""
        self.features, self.next_features = self.next_features, self.features
        self.positions, self.next_positions = self.next_positions, self.positions
        m, steps, totals = self.m, self.steps, self.totals.sum(axis=0)
        steps.centres = self.prior.update(self.nodes[:, :m], totals[:, :m], totals[:, m])
        self.position_squares, coordinates = totals[:, m + 1].sum(), self.network.n * self.k
        self.tau2 = self.model.position_variance(self.position_squares, coordinates)
        steps.first_precision, steps.last_precision = 1 / self.prior.sigma2[[0, -1]]
        steps.position_precision = 1 / self.tau2

    def _step_terms(self, by_softplus: np.ndarray, size: float) -> None:
        gradient = by_softplus + self.term_loss(self.theta)[1][self.paired]
        step = self.term_loss.paired_inverse @ gradient
        self.theta[self.paired] += _move(step, size, self.theta_velocity)

    def _step_layers(self, size: float) -> None:
        """The next features are then written again."""
        layers, ties = self.layers, self.observed.totals

        def slopes(start: int, stop: int) -> np.ndarray:
            nodes = slice(start, stop)
            by_softplus = layers.slopes(self.features, self.by_softplus, nodes)
            return by_softplus + layers.slopes(self.features, self.by_others, nodes)

        gradient = layers.gradient(np.sum(self._each(slopes), axis=0, dtype=float), ties)
        step = gradient / layers.curvatures(self.next_positions.shared, self.some_ties, ties)
        layers.set(layers.free + _move(step, size, self.layer_velocity))
        self._each(self._fill)

    def _step_coefficients(self, size: float) -> None:
        """Each column's curvature is taken as its variance times the second moments of (1, z)."""
        m, k, weight = self.m, self.k, self.settings.covariate_weight
        some = self.features.shared[:: -(-self.network.n // MOMENT_NODES)].astype(float)
        points = np.column_stack([np.ones(len(some)), some[:, m : m + k]])
        spread = np.diag([0, *some[:, m + k : m + 2 * k].mean(axis=0)])
        if not np.isfinite(moments := points.T @ points / len(some) + spread).all():
            return  # the round has diverged, and will be undone
        values, axes = np.linalg.eigh(moments)
        batch = slice(self.turn % self.batches, None, self.batches)
        curvatures = np.outer(self.design.information[batch], values) + 1

        coef, velocity = self.coef[batch], self.coef_velocity[batch]
        gradient = self.by_coef[:, batch].sum(axis=0) / self.batches
        gradient[:, 1:] += weight * coef[:, 1:]
        step = (gradient @ axes / curvatures) @ axes.T / max(weight, 1e-6)
        coef += _move(step, size, velocity)


def _move(step: np.ndarray, size: float, velocity: np.ndarray) -> np.ndarray:
    """The change in the parameters. Each row of `step` is shortened as a whole."""
    step = step * size / np.maximum(np.abs(step).max(axis=-1, keepdims=True) / LONGEST, 1)
    velocity[:] = MOMENTUM * velocity - step
    return MOMENTUM * velocity - step
