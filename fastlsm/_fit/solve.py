"""Running the chosen solver, once or from several starts."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._model.state import State
from .._model.tie_model import TieModel
from .._parallel import serial_blas, spread
from .descent import fit_sampled
from .published import fit_published
from .sampling import usual_partners
from .settings import Fit, Settings
from .start import random_start, spectral_start
from .vector import fit_exact

EXACT_NODES = 4_500  # up to here an exact fit takes seconds at most, and has no noise
SAMPLING_PAYS = 12  # times the partners at k = 2. More dimensions slow an exact fit even more
RESTART_NOISE = 0.7


def partners_for(
    network: Network, model: TieModel, k: int, dyads: str, exact_nodes: int = EXACT_NODES
) -> float:
    """The partners to sample for each node, or 0 to visit every pair."""
    partners = usual_partners(network, k)
    pairs = network.dyads * (2 - network.directed)  # in order, so about n^2 in one mode
    pays = pairs > max(exact_nodes**2, SAMPLING_PAYS * usual_partners(network, 2) * network.n)
    pays &= not len(model.terms.dense)  # whose likely pairs a sample cannot find
    pays &= model.is_compiled  # any other model lists every pair, whichever way it steps
    return partners if dyads == "sampled" or (dyads == "auto" and pays) else 0.0


def fit_variational(
    network: Network, design: Design, start: State, settings: Settings, rng: np.random.Generator
) -> Fit:
    if settings.partners:
        return fit_sampled(network, design, start, settings, rng)
    return fit_exact(network, design, start, settings)


class Solver(NamedTuple):
    """A way to fit: its starting values, its optimizer, and what those can do.

    `start` also takes the share of the positions' variance to draw at random.
    """

    start: Callable[[Network, TieModel, Settings, np.random.Generator, float], State]
    run: Callable[[Network, Design, State, Settings, np.random.Generator], Fit]
    samples: bool  # whether it can sample dyads
    many_steps: bool  # then they are short, so threads would queue


VARIATIONAL = Solver(spectral_start, fit_variational, samples=True, many_steps=False)
PROJECTED = Solver(random_start, fit_published, samples=False, many_steps=True)


def best_of_starts(
    solver: Solver,
    model: TieModel,
    network: Network,
    design: Design,
    settings: Settings,
    rng: np.random.Generator,
    n_init: int,
    n_jobs: int | None,
) -> Fit:
    """The best of `n_init` fits. It counts as converged only if all of them are."""
    first, shared = int(rng.integers(2**62)), (solver, model, network, design)
    if n_init == 1:
        return _from_start(*shared, settings, first, 0.0)
    alone = replace(settings, threads=1, advance=Settings.advance)
    tasks = [
        (*shared, alone, first + index, RESTART_NOISE if index else 0.0) for index in range(n_init)
    ]
    fits = spread(
        _from_start,
        tasks,
        n_jobs,
        prefer="processes" if solver.many_steps else "threads",
        worthwhile=settings.max_iter >= 10_000 if solver.many_steps else network.n >= 1000,
    )
    best = min(fits, key=lambda fit: fit.objective)
    return replace(best, converged=all(fit.converged for fit in fits))


def _from_start(
    solver: Solver,
    model: TieModel,
    network: Network,
    design: Design,
    settings: Settings,
    seed: int,
    noise: float,
) -> Fit:
    rng = np.random.default_rng(seed)
    with serial_blas():
        start = solver.start(network, model, settings, rng, max(noise, settings.random_start))
        return solver.run(network, design, start.with_zero_coef(len(design)), settings, rng)
