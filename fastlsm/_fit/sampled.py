"""Minimizing the default objective by stochastic steps, each on a fresh sample of partners."""

import math

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .descent import Descent
from .state import Fit, Settings, State

STEPS = 12  # in a round, which counts as one iteration
COOLING = 0.5
LOOSER = 10.0  # a step may gain this many times `tol` for each tie, over k, and count as done
STALE = 0.05  # the gain for each tie after which the nodes have left their groups


def usual_partners(network: Network, k: int) -> float:
    """The partners that a node meets in a step. The noise grows with k and with degree."""
    return 24.0 * max(k, 2) + 2 * len(network.ties) / network.n


def fit_sampled(
    network: Network, design: Design, state: State, settings: Settings, rng: np.random.Generator
) -> Fit:
    """Take rounds of steps, and measure each round's gain on a sample that no step has seen.

    Noise keeps the objective above its minimum, in proportion to the size of the steps. So when a
    round gains little, the steps shrink, and the fit has converged when that gains little too.
    A round that does harm is undone.
    """
    descent, ties = Descent(network, design, state, settings, rng), len(network.ties)
    little = LOOSER * settings.tol * STEPS * ties / max(settings.k, 2)
    value = descent.objective()
    if not math.isfinite(value):
        raise FloatingPointError("The objective is not finite at its starting point.")
    losses: list[float] = []
    heat, grouped_at, cooled, converged = 1.0, value, False, False
    while not converged and len(losses) < settings.max_iter:
        if grouped_at - value > STALE * ties:
            descent.regroup()
            grouped_at = value = descent.objective()
        before = descent.copy()
        for _ in range(STEPS):
            descent.step(heat)
        gain = value - descent.objective()
        if gain >= -little:
            value -= gain
        else:  # NaN too
            descent.restore(before)
        del before
        converged = cooled and abs(gain) <= little
        cooled = not gain > little
        heat *= COOLING if cooled else 1
        losses.append(value)
        settings.advance()
    return Fit(descent.state(), np.array(losses), value, converged)
