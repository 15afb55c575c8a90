"""Fitting on samples of dyads, each checked by the next."""

import math
from dataclasses import replace

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._limits import require_memory
from .state import Fit, Settings, State
from .tile_sample import draw_tiles
from .variational import Objective

OPENING_ROUND, USUAL_ROUND, LONGEST_ROUND = 5, 15, 60  # iterations on one sample
LOOSER = 5  # than `tol`, since the last small gains on a sample are gains on its noise
BYTES_PER_PARTNER = 0.2  # while a sample is being drawn
OPTIMISM = 0.03  # the most that a fresh sample may raise the objective, for each tie


def first_partners(network: Network, k: int) -> float:
    """The sample to start with: the fit's noise grows with degree and with k."""
    return max(1500.0, 40 * len(network.ties) * 2 / network.n) * math.sqrt(max(k, 2) / 2)


def fit_sampled(
    network: Network, design: Design, state: State, settings: Settings, rng: np.random.Generator
) -> Fit:
    """Minimize in rounds, each on a fixed sample drawn for the positions so far.

    A fit can lower its objective by moving to where its sample is not. A fresh sample shows this
    as a rise in the objective. Unless the round gained more than that rise, the sample is too
    small: it doubles, and the round is undone if it did harm. A large enough sample holds every
    pair, so this ends. A fit converges only on a round that passes the check.
    """
    partners, allowed = settings.partners, OPTIMISM * len(network.ties)
    settings = replace(settings, tol=LOOSER * settings.tol)

    def objective_at(state: State) -> tuple[Objective, float]:
        require_memory(
            BYTES_PER_PARTNER * network.n * min(partners, network.n),
            f"A sample of {partners:,.0f} partners for each of {network.n:,} nodes",
            "Lower n_components, or set dyads='exact'.",
        )
        sample = draw_tiles(state, network.degrees, partners, rng)
        objective = Objective(network, design, settings, sample)
        return objective, objective(objective.pack(state))[0]

    objective, value = objective_at(state)
    losses: list[float] = []
    # The network's own fit comes first, and soon outgrows the sample drawn for its start.
    length, converged = USUAL_ROUND if len(design) else OPENING_ROUND, False
    while not converged and len(losses) < settings.max_iter:
        fit = objective.minimize(state, min(length, settings.max_iter - len(losses)))
        losses.extend(fit.losses)
        del objective  # so that two samples are never in memory at once
        objective, fresh = objective_at(fit.state)
        rise, gain = fresh - fit.objective, value - fresh
        if rise <= allowed or gain > 0:
            state, value = fit.state, fresh
        if rise <= allowed:
            converged, length = fit.converged, min(max(2 * length, USUAL_ROUND), LONGEST_ROUND)
        elif not gain > rise:
            partners *= 2
            del objective
            objective, value = objective_at(state)
    if settings.fit_intercept:  # one Newton step on the fresh sample removes the optimism in ties
        predicted = objective.sums[:, : state.effects].sum(dtype=float) / 2
        state = replace(state, intercept=state.intercept + math.log(len(network.ties) / predicted))
    return Fit(state, np.array(losses), value, converged, partners)
