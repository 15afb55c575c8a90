"""Fitting on samples of dyads, each checked by the next."""

import math

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .state import Fit, Settings, State
from .tile_sample import draw_tiles
from .variational import Objective

FIRST_ROUND = 10  # iterations
LONGEST_ROUND = 60
OPTIMISM = 0.02  # the most that a fresh sample may raise the objective, for each tie


def first_partners(network: Network, k: int) -> float:
    """The sample to start with: the fit's noise grows with degree and with k."""
    return max(600.0, 40 * len(network.ties) * 2 / network.n) * math.sqrt(max(k, 2) / 2)


def fit_sampled(
    network: Network, design: Design, state: State, settings: Settings, rng: np.random.Generator
) -> Fit:
    """Minimize in rounds, each on a fixed sample drawn for the positions so far.

    A fit can lower its objective by moving to where its sample is not. A fresh sample shows this
    as a rise in the objective. The sample then grows, and the round is undone if it did harm.
    A large enough sample holds every pair, so this ends. Only a checked fit is returned.
    """
    degrees, partners = network.degrees, first_partners(network, settings.k)
    allowed = OPTIMISM * len(network.ties)

    def objective_at(state: State) -> tuple[Objective, float]:
        objective = Objective(network, design, settings, draw_tiles(state, degrees, partners, rng))
        return objective, objective(objective.pack(state))[0]

    objective, value = objective_at(state)
    losses: list[float] = []
    length, converged = FIRST_ROUND, False
    while not converged and len(losses) < settings.max_iter:
        fit = objective.minimize(state, min(length, settings.max_iter - len(losses)))[0]
        losses.extend(fit.losses)
        del objective  # so that two samples are never in memory at once
        objective, fresh = objective_at(fit.state)
        overfitted = fresh - fit.objective > allowed
        print(
            "round",
            length,
            len(fit.losses),
            partners,
            (fresh - fit.objective) / len(network.ties),
            value,
            fresh,
        ) if DEBUG else 0
        if not overfitted or fresh < value:
            state, value = fit.state, fresh
        if overfitted:
            partners *= 2
            del objective
            objective, value = objective_at(state)
        else:
            converged, length = fit.converged, min(2 * length, LONGEST_ROUND)
    return Fit(state, np.array(losses), value, converged)


DEBUG = False
