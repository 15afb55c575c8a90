"""Minimizing the objective by stochastic steps, each on a fresh sample of partners."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._data.design import Design
from .._data.network import Network, inverse
from .._kernels.blocks import NodeSteps
from .._model.state import State
from .._tuned import LOOSER
from .factors.factor import Curvature, Factor, NodePrior, Part, Point, Shared, Visit, in_runs
from .factors.relations import tie_totals
from .features import Features, Gradient
from .objective import Objective, shared_parameters
from .sampling import CACHED_NODES, Sampling, task_size
from .settings import Fit, Settings

STEP_LENGTH = 0.2  # of a step before any decay, as a share of the preconditioned gradient
RENEWAL = 0.15  # of the variances and the preconditioner, before any decay
MOMENTUM = 0.85  # in Nesterov's form
LONGEST = 0.7  # preconditioned gradient, in any one coordinate
REFRESH = 4  # steps between updates of the shared parameters' curvatures
BATCH, MOST_BATCHES = 128, 12  # columns that a step visits, and the most steps to visit all
SUMMED_NODES, MOST_SAMPLES = 5000, 16  # a smaller network's totals are means of several samples
FEWEST_STEPS, MOST_STEPS = 12, 20  # in a round, which counts as one iteration
AVERAGED = 2 / 3  # the share of a round's steps, at its end
COOLING = 0.5  # of the steps, after a round that gains under SLOWING
SLOWING, MUCH = 2.0, 8.0  # gains, in units of the one that counts as little
STALE = 0.05  # the gain for each tie after which the nodes have left their strata


def fit_sampled(
    network: Network, design: Design, state: State, settings: Settings, rng: np.random.Generator
) -> Fit:
    """Take rounds of steps, and measure each round's gain on a sample that no step has seen.

    Noise keeps the iterates away from the minimum. So a round ends at the mean of its later ones,
    which is Polyak-Ruppert averaging, and the steps shrink as the gains do. The fit has converged
    when a round gains little, unless the round before changed much: noise can hide one round's
    gain. A round that does harm is undone.
    """
    descent, ties = Descent(network, design, state, settings, rng), len(network.ties)
    steps, little = _schedule(network, settings)
    value = descent.loss()
    if not math.isfinite(value):
        raise FloatingPointError("The objective is not finite at its starting point.")
    losses: list[float] = []
    rate, sorted_at, earlier_gain, converged, noise = 1.0, value, math.inf, False, 0.0
    while not converged and len(losses) < settings.max_iter:
        if sorted_at - value > STALE * ties:
            descent.resort()
            sorted_at = value = descent.loss()
        before = descent.nodes.copy(), descent.parameters.buffer.copy()
        moves = descent.round(steps, rate)
        gain = value - descent.loss()
        if gain >= -little:
            value, noise = value - gain, _lasting_noise(moves, rate)
        else:  # NaN too
            descent.restore(*before)
        del before
        converged = abs(gain) <= little and abs(earlier_gain) <= MUCH * little
        earlier_gain = gain
        rate *= 1 if gain > SLOWING * little else COOLING
        losses.append(value)
        settings.advance()
    return Fit(descent.state(), np.array(losses), value, converged, noise)


def _schedule(network: Network, settings: Settings) -> tuple[int, float]:
    """The steps in a round, and the gain in one that counts as little.

    Held-out ties are the more sensitive to the last gains the fewer ties a node has.
    """
    ties, k = len(network.ties), max(settings.k, 2)
    degree = 2 * ties / network.n
    steps = min(max(round(8 + 16 * k / degree), FEWEST_STEPS), MOST_STEPS)
    return steps, LOOSER * settings.tol * ties * math.sqrt(degree)


def _averaged(steps: int) -> int:
    return round(AVERAGED * steps)


def _lasting_noise(moves: np.ndarray, rate: float) -> Any:
    """The covariance that sampling leaves in theta, from the Newton moves of a round's steps.

    A move's noise is half of that in the difference of two. The mean of T iterates keeps 1 / T of
    it, or less if the steps together cover only a few moves.
    """
    changes, averaged = np.diff(moves, axis=0), _averaged(len(moves))
    covered = averaged * STEP_LENGTH * rate / (1 - MOMENTUM)
    share = (1 + math.expm1(-covered) / covered) / averaged
    return changes.T @ changes / (2 * len(changes)) * share


class NodeTable(NamedTuple):
    """Views of the rows that `NodeSteps` keeps."""

    means: np.ndarray
    precisions: np.ndarray
    velocities: np.ndarray
    running: np.ndarray


class Descent:
    """The nodes are in float32, and in the order of the latest sampling.

    The intercept stays fixed, and the prior on sociability is centred on its mean, which comes to
    the same and needs no steps. A step reads one copy of the features and writes another, so its
    tasks may run in any order.
    """

    def __init__(
        self,
        network: Network,
        design: Design,
        start: State,
        settings: Settings,
        rng: np.random.Generator,
    ) -> None:
        self.network, self.design, self.start, self.rng = network, design, start, rng
        self.settings = replace(settings, task=task_size(network.n), float64=False)
        self.parameters = shared_parameters(start)
        self.velocity, self.d_shared = self.parameters.zeros(), self.parameters.zeros()
        self.nodes = np.zeros((network.n, 4 * start.means.shape[1]), np.float32)
        self.table.means[:] = start.with_additive_terms().means
        self.table.precisions[:] = 1 / start.starting_variances()
        self.order, self.turn = np.arange(network.n, dtype=np.int32), 0
        samples = min(SUMMED_NODES // network.n + 1, MOST_SAMPLES)
        self.validation = [Visit(self._seed(), wants_gradient=False) for _ in range(samples)]
        m, relations = start.effects, len(network.relations)
        self.features, self.spare = (
            Features.zeros(network.n, m, start.k, np.float32, relations) for _ in range(2)
        )
        self.gradient = Gradient(self.features)
        self.resort()
        self._parts(self.objective.of_network[:1], Visit(self._seed(), wants_loss=False))
        self.table.running[:] = self.gradient.expected[:, : m + start.k]

    @property
    def table(self) -> NodeTable:
        return NodeTable(*np.hsplit(self.nodes, 4))

    def resort(self) -> None:
        """Cut the nodes into strata by where they now stand."""
        place = inverse(self.order)
        means = np.ascontiguousarray(self.table.means).take(place, axis=0)
        sampling = Sampling.around(
            self.network, self.start.model, means, self.parameters.theta, self.settings, self.rng
        )
        self.order, self.nodes = sampling.order, self.nodes.take(place[sampling.order], axis=0)
        vars(self).pop("objective", None)  # so that two never take memory at once
        self.objective = Objective.of(
            self.network, self.design, self.start, self.settings, sampling
        )
        self.kernel = NodeSteps(self.nodes, self.start.effects, MOMENTUM, LONGEST)
        self._refill()

    def loss(self) -> float:
        """An unbiased estimate of the objective, on samples that stay until resorting."""
        total = 0.0
        for visit in self.validation:
            parts = [*self._parts(self.objective.factors, visit), self.of_priors]
            total += self.objective.total(self.shared, parts, self.d_shared)
        return total / len(self.validation)

    def round(self, steps: int, rate: float) -> np.ndarray:
        """Take steps, and go to the mean of the later ones. Returns their moves in theta."""
        averaged = _averaged(steps)
        moves = [self.step(rate) for _ in range(steps - averaged)]
        means, shared = np.zeros(self.table.means.shape, np.float32), self.parameters.zeros()
        for _ in range(averaged):
            moves.append(self.step(rate, means))
            shared.buffer[:] += self.parameters.buffer
        np.divide(means, averaged, out=self.table.means)
        self.parameters.buffer[:] = shared.buffer / averaged
        self._refill()
        return np.array(moves)

    def step(self, rate: float, total: np.ndarray | None = None) -> np.ndarray:
        """Take one stochastic step, and add the nodes' new means to `total`.

        Returns Newton's move in theta, of which it took a share.
        """
        batches = min(len(self.design) // BATCH + 1, MOST_BATCHES)
        visit = Visit(self._seed(), False, True, self.turn % batches, batches)
        point, factors, parts = Point(self.shared, self.features, visit), self.objective.factors, []
        # In a large network, the ties' partners stay in cache only in a pass of their own.
        # A walk needs every node's gradient before any of them steps.
        walk = self.objective.walk
        apart = len(self.objective.of_network) if walk or self.network.n > CACHED_NODES else 0
        for place, factor in enumerate(factors[:apart]):
            parts += self._each(partial(self._add, [factor], point, not place))
        if walk:
            walk.steer(self.gradient, self.table.means)

        def step_nodes(nodes: slice) -> tuple[Part, list[Any]]:
            part = self._add(factors[apart:], point, not apart, nodes)
            self._step_nodes(rate, nodes)
            if total is not None:
                self.kernel.add_means(total, nodes.start, nodes.stop)
            return part, self._fill(nodes)

        last_parts, totals = zip(*self._each(step_nodes), strict=True)
        self.objective.total(self.shared, [*parts, *last_parts], self.d_shared)
        if self.turn % REFRESH == 0:
            self.curvatures = self.objective.curvatures(point, self.gradient)
        theta_move = np.zeros(len(self.parameters.theta))
        for curvature in self.curvatures:
            move = self._step_shared(curvature, visit, rate)
            if curvature.name == "theta":
                theta_move[curvature.places] = move
        self.turn += 1
        if self.shared.family.sized or self.parameters.layers.size:  # those enter the features
            self._refill()
        else:
            self._settle(totals)
        return theta_move

    def restore(self, nodes: np.ndarray, parameters: np.ndarray) -> None:
        """Go back to copies, at rest."""
        self.nodes[:], self.parameters.buffer[:] = nodes, parameters
        self.table.velocities[:] = self.velocity.buffer[:] = self.turn = 0
        self._refill()

    def state(self) -> State:
        """The parameters, with the intercepts set to predict the observed numbers of ties."""
        means, variances = self.table.means.astype(float), 1 / self.table.precisions.astype(float)
        state = self.objective.state(self.shared, means, variances).take(inverse(self.order))
        if not self.settings.fit_intercept:
            return state
        layers, gradient = state.model.layers, self.gradient.relations or self.gradient
        totals: Any = 0.0
        for _ in self.validation:
            self._parts(self.objective.of_network, Visit(self._seed(), wants_loss=False))
            totals += np.array(
                [tie_totals(part, state.effects, len(layers)) for part in gradient.both]
            )
        expected, observed = np.abs(totals) / len(self.validation)
        errors = np.log((observed + 0.5) / (expected + 0.5))
        layers = replace(layers, shifts=layers.shifts + errors - errors.mean())
        intercept = state.intercept + float(errors.mean())
        return replace(state, model=replace(state.model, layers=layers), intercept=intercept)

    def _seed(self) -> int:
        return int(self.rng.integers(2**62))

    def _each(self, task: Any) -> list[Any]:
        return in_runs(task, slice(0, self.network.n), self.settings.task, self.settings.threads)

    def _parts(self, factors: list[Factor], visit: Visit) -> list[Part]:
        return self._each(
            partial(self._add, factors, Point(self.shared, self.features, visit), True)
        )

    def _add(self, factors: list[Factor], point: Point, afresh: bool, nodes: slice) -> Part:
        if afresh:
            self.gradient.both[:, nodes] = 0
        return Part.total([factor.add(point, self.gradient, nodes) for factor in factors])

    def _by_mode(self, nodes: slice) -> list[tuple[int, int]]:
        """Where these nodes begin and end in each mode."""
        modes = self.objective.node_priors.modes
        if len(modes) == 1:
            return [(nodes.start, nodes.stop)]
        return [(max(mode.start, nodes.start), min(mode.stop, nodes.stop)) for mode in modes]

    def _step_nodes(self, rate: float, nodes: slice) -> None:
        prior, gradient = self.prior, self.gradient
        assert prior.centres is not None
        for (start, stop), precision in zip(self._by_mode(nodes), prior.precisions, strict=True):
            self.kernel.step(
                gradient.expected, gradient.observed, prior.centres, precision,
                prior.position_precision, STEP_LENGTH * rate, RENEWAL * rate, start, stop,
            )  # fmt: skip

    def _step_shared(self, curvature: Curvature, visit: Visit, rate: float) -> np.ndarray:
        """A step with momentum in one block. Each of its rows is shortened as a whole."""
        name, slopes = curvature.name, self.d_shared[curvature.name]
        rows: Any = curvature.places
        if name == "coef":  # the columns that were visited, which each stood for all batches
            rows, rate = slice(visit.batch, None, visit.batches), min(rate * visit.batches, 1)
            gaps = self.parameters.coef[rows] - self.objective.prior_means.coef[rows]
            pull = self.objective.precisions.coef[rows] * gaps
            move = ((slopes[rows] - pull) / visit.batches + pull) * curvature.inverse[rows]
        elif rows is None:
            rows, move = slice(None), curvature.inverse * slopes
        else:
            move = curvature.inverse @ slopes[rows]
        excess = np.maximum(np.abs(move).max(axis=-1, keepdims=True) / LONGEST, 1)
        step = STEP_LENGTH * rate * move / excess
        self.velocity[name][rows] = velocity = MOMENTUM * self.velocity[name][rows] - step
        self.parameters[name][rows] += MOMENTUM * velocity - step
        return move

    def _fill(self, nodes: slice) -> list[Any]:
        """Write the spare features. Returns each mode's totals over these nodes."""
        spare, base_logit = self.spare, self.shared.base_logit
        totals = [
            self.kernel.fill(base_logit, spare.values, spare.effects, spare.positions, start, stop)
            for start, stop in self._by_mode(nodes)
        ]
        self.objective.complete(self.shared, spare, nodes)
        return totals

    def _refill(self) -> None:
        self.shared: Shared = self.objective.shared(self.parameters)
        self._settle(self._each(self._fill))

    def _settle(self, totals: Any) -> None:
        """Take up the features just written, and the closed forms of the priors."""
        self.features, self.spare = self.spare, self.features
        priors, totals, means = self.objective.node_priors, np.sum(totals, axis=0), self.table.means
        priors.regress(
            self.parameters, means, totals, self.objective.precisions, self.settings.fit_intercept
        )
        self.shared = self.objective.shared(self.parameters)
        prior, self.of_priors = priors.at(self.parameters, means, totals)
        if walk := self.objective.walk:
            linked = walk.link(self.parameters, means, 1 / self.table.precisions.astype(float))
            self.of_priors = Part.total([self.of_priors, linked])
        centres = np.asarray(0 if prior.centres is None else prior.centres, np.float32)
        self.prior: NodePrior = prior._replace(
            centres=np.broadcast_to(centres, self.features.effects.shape)
        )
