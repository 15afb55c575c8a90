"""Fitting on samples of dyads, each checked by the next."""

import math

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._limits import require_memory
from .state import Fit, Settings, State
from .tile_sample import draw_tiles
from .variational import Objective

FIRST_ROUND = 10  # iterations
LONGEST_ROUND = 60
BYTES_PER_PARTNER = 0.2  # while a sample is being drawn
OPTIMISM = 0.02  # the most that a fresh sample may raise the objective, for each tie


def first_partners(network: Network, k: int) -> float:
    """The sample to start with: the fit's noise grows with degree and with k."""
    return max(1500.0, 40 * len(network.ties) * 2 / network.n) * math.sqrt(max(k, 2) / 2)


def fit_sampled(
    network: Network, design: Design, state: State, settings: Settings, rng: np.random.Generator
) -> Fit:
    """Minimize in rounds, each on a fixed sample drawn for the positions so far.

    A fit can lower its objective by moving to where its sample is not. A fresh sample shows this
    as a rise in the objective. The sample then grows, and the round is undone if it did harm.
    A large enough sample holds every pair, so this ends. Only a checked fit is returned.
    """
    degrees, partners = network.degrees, settings.partners
    allowed = OPTIMISM * len(network.ties)

    def objective_at(state: State) -> tuple[Objective, float]:
        require_memory(
            BYTES_PER_PARTNER * network.n * min(partners, network.n),
            f"A sample of {partners:,.0f} partners for each of {network.n:,} nodes",
            "Lower n_components, or set dyads='exact'.",
        )
        objective = Objective(network, design, settings, draw_tiles(state, degrees, partners, rng))
        return objective, objective(objective.pack(state))[0]

    objective, value = objective_at(state)
    losses: list[float] = []
    length, converged = FIRST_ROUND, False
    while not converged and len(losses) < settings.max_iter:
        fit = objective.minimize(state, min(length, settings.max_iter - len(losses)))
        losses.extend(fit.losses)
        del objective  # so that two samples are never in memory at once
        objective, fresh = objective_at(fit.state)
        overfitted = fresh - fit.objective > allowed
        if not overfitted or fresh < value:
            state, value = fit.state, fresh
        if overfitted:
            partners *= 2
            del objective
            objective, value = objective_at(state)
        else:
            converged, length = fit.converged, min(2 * length, LONGEST_ROUND)
    return Fit(state, np.array(losses), value, converged, partners)
