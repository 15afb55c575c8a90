"""The fit from which the terms are reported.

A bound on each pair's expected loss and a fixed prior on the positions make the better map, but
both flatten the terms. So the fit of the network alone goes on without either, for the terms only.
"""

from dataclasses import replace

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._model.state import State
from .._tuned import STRICTER_FOR_TERMS, UNPLACED
from .coefficients import Coefficients
from .settings import Fit, Settings
from .solve import fit_variational
from .standard_errors import coefficient_errors

LEAST_PAIRS = 250_000  # in a sampled step. Fewer save little time, and their noise ends it early


def fit_terms(
    network: Network, start: State, settings: Settings, rng: np.random.Generator
) -> tuple[Fit, Coefficients]:
    """Go on from `start` with quadrature, and with the positions' prior variance estimated."""
    start = replace(start, model=start.model.with_free_variance())
    settings = replace(settings, quadrature=True)
    if settings.partners:
        partners = max(settings.partners, LEAST_PAIRS / network.n)
        settings = replace(settings, partners=partners, tol=settings.tol / STRICTER_FOR_TERMS)
    fit = fit_variational(network, Design.empty(network.n), start, settings, rng)
    coefficients = coefficient_errors(network, fit.state, settings, rng)
    coefficients.covariance[1:, 1:] += fit.noise
    return fit, coefficients._replace(unplaced=fit.state.posterior_variance_fraction() > UNPLACED)
