"""Minimizing the default objective by stochastic steps, each on a fresh sample of partners."""

import math

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._model.state import State
from .descent import Descent
from .settings import Fit, Settings

FEWEST_STEPS, MOST_STEPS = 12, 20  # in a round, which counts as one iteration
COOLING = 0.5
LOOSER = 36.0  # than `tol`; see `_schedule`
STALE = 0.05  # the gain for each tie after which the nodes have left their groups


def usual_partners(network: Network, k: int) -> float:
    """The partners that a node meets in a step. The noise grows with k and with degree."""
    return 24.0 * max(k, 2) + 2 * len(network.ties) / network.n


def _schedule(network: Network, settings: Settings) -> tuple[int, float]:
    """The steps in a round, and the gain in one that counts as little. Tuned on real networks.

    Held-out ties are the more sensitive to the last gains the fewer ties a node has, and the more
    dimensions those must determine.
    """
    ties, k = len(network.ties), max(settings.k, 2)
    degree = 2 * ties / network.n
    steps = min(max(round(8 + 16 * k / degree), FEWEST_STEPS), MOST_STEPS)
    return steps, LOOSER * settings.tol * ties * math.sqrt(degree) / k


def fit_sampled(
    network: Network, design: Design, state: State, settings: Settings, rng: np.random.Generator
) -> Fit:
    """Take rounds of steps, and measure each round's gain on a sample that no step has seen.

    Noise keeps the objective above its minimum, in proportion to the size of the steps. So when a
    round gains little, the steps shrink, and the fit has converged when that gains little too.
    A round that does harm is undone.
    """
    descent, ties = Descent(network, design, state, settings, rng), len(network.ties)
    steps, little = _schedule(network, settings)
    value = descent.objective()
    if not math.isfinite(value):
        raise FloatingPointError("The objective is not finite at its starting point.")
    losses: list[float] = []
    rate, grouped_at, cooled, converged = 1.0, value, False, False
    while not converged and len(losses) < settings.max_iter:
        if grouped_at - value > STALE * ties:
            descent.regroup()
            grouped_at = value = descent.objective()
        before = descent.copy()
        for step in range(steps):
            descent.step(rate)
            if step in (steps // 4, 3 * steps // 4):
                descent.update_dispersion(rate)
        gain = value - descent.objective()
        if gain >= -little:
            value -= gain
        else:  # NaN too
            descent.restore(before)
        del before
        converged = cooled and abs(gain) <= little
        cooled = not gain > little
        rate *= COOLING if cooled else 1
        losses.append(value)
        settings.advance()
    return Fit(descent.state(), np.array(losses), value, converged)
