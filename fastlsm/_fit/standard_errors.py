"""The covariance of the intercept and the terms' coefficients, with everything else responding.

It is their block of the inverse Hessian of the whole objective. With the nodes held fixed, the
errors would be far too small for any term that sociability or positions can imitate.
"""

from collections.abc import Callable

import numpy as np

from .._data.design import Design
from .._data.network import Network, inverse
from .._kernels.threads import over_nodes
from .._model.layout import Layout
from .._model.state import State
from .likelihood import TieLoss
from .partner_sample import PartnerSample, feature_rows, task_size
from .settings import Settings
from .variational import Objective

LEAST_PAIRS = 2_000_000  # in a sample, whose noise then moves an error by a few per cent
STEP = 5e-3  # in the coordinate that moves most, for a difference of gradients
TOLERANCE = 3e-3  # the share of a curvature that a further step must remove
# A fit can stop on a nearly flat saddle, where the Hessian has no minimum to find. Fewer steps do
# not reach such slow directions.
MOST_STEPS = (40, 10, 5, 3, 2)
SAMPLED_STEPS = (4, 2)  # a sampled fit never stops exactly at a minimum
CANCELLATION = 0.15  # if the response leaves less of a curvature, summed differences are too rough

Product = Callable[[np.ndarray], np.ndarray]


class FixedSampleLoss(TieLoss):
    """The gradient over one sample of partners, which is smooth in the parameters. No value."""

    def __init__(
        self, network: Network, state: State, sample: PartnerSample, threads: int, seed: int
    ) -> None:
        super().__init__(network, Layout(state.model, state.k), threads)
        self.sample, self.place, self.seed = sample, inverse(sample.order), seed
        self.features, self.sums = (feature_rows(self.n, state.effects, state.k) for _ in range(2))

    def add_softplus(self, features: np.ndarray, gradient: np.ndarray) -> float:
        features.astype(np.float32).take(self.sample.order, 0, self.features, "clip")
        now, n = self.sample.use(self.features, self.theta, self.threads), self.n
        parts = over_nodes(now.write_sums, n, self.threads, self.seed, self.sums, size=task_size(n))
        gradient += self.sums.take(self.place, axis=0)
        self.by_paired = now.by_paired(parts)
        return 0.0


def fixed_sample_losses(
    network: Network, state: State, settings: Settings, rng: np.random.Generator
) -> list[TieLoss]:
    """One for each relation."""
    partners = max(settings.partners, LEAST_PAIRS / network.n)
    samples = PartnerSample.after_fit(network, state, partners, settings.threads, rng)
    return [
        FixedSampleLoss(own, state, sample, settings.threads, int(rng.integers(2**63)))
        for own, sample in zip(network.relations, samples, strict=True)
    ]


def coefficient_covariance(
    network: Network, design: Design, state: State, settings: Settings, rng: np.random.Generator
) -> np.ndarray:
    """Of (mu, theta). Rows of those that are fixed hold 0, and all hold NaN if it has no inverse.

    With H the Hessian, the inverse of the block is the least W'HW among the W that move these
    coordinates by the identity. An error in W changes that only to second order.
    """
    covariance = np.zeros((1 + len(state.theta),) * 2)
    free = np.flatnonzero(np.append(settings.fit_intercept, state.model.terms.scalings))
    if not len(free):
        return covariance
    losses = fixed_sample_losses(network, state, settings, rng) if settings.partners else None
    objective = Objective(network, design, state.model, settings, losses)
    x = objective.pack(state)
    gradient = objective(x)[1]
    objective.preconditioner(x)

    def hessian_times(direction: np.ndarray) -> np.ndarray:
        step = STEP / max(direction.max(), -direction.min())
        return (objective(x + step * direction)[1] - gradient) / step

    shared = objective.shared
    held = slice(shared.start, objective.log_sizes.stop)  # a count's size is orthogonal to its mean
    basis = objective.unit_directions()[:, free]
    moves = np.zeros((len(free), len(x)), np.float32)
    curvature = np.empty((len(free), len(free)))
    for steps in SAMPLED_STEPS if settings.partners else MOST_STEPS:
        for column in range(len(free)):
            move = objective.absorbed(basis[:, column])
            product = _respond(hessian_times, objective.blocks.solve, move, held, steps)
            moves[column], done = move, slice(column + 1)
            curvature[column, done] = [other @ product for other in moves[done]]
            curvature[done, column] = curvature[column, done]
        if np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature)[0] > 0:
            return basis @ np.linalg.solve(curvature, basis.T)
    return covariance + np.nan


def _respond(
    hessian_times: Product, guess: Product, move: np.ndarray, held: slice, steps: int
) -> np.ndarray:
    """Minimize move' H move in place, by conjugate gradients in all but `held`. Returns H move."""
    total = hessian_times(move)
    curvature = unresponsive = move @ total
    direction, previous = np.zeros(len(move)), np.inf
    for _ in range(steps):
        slope = total.astype(np.float32)
        slope[held] = 0
        scaled = guess(slope)
        size = float(scaled @ total)
        if not size > TOLERANCE * abs(curvature):  # about what the next step would remove
            break
        direction *= size / previous
        direction -= scaled
        product, previous = hessian_times(direction), size
        along = direction @ product
        if not size**2 < curvature * along:  # the fit stopped short of a minimum in this direction
            break
        move += size / along * direction
        total += size / along * product
        curvature -= size**2 / along
    return total if curvature > CANCELLATION * unresponsive else hessian_times(move)
