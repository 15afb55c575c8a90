"""Running the chosen solver, once or from several starts."""

from dataclasses import replace

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._parallel import serial_blas, spread
from .published import fit_published
from .sampled import fit_sampled, usual_partners
from .start import random_start, spectral_start
from .state import Fit, Settings, State
from .variational import Objective

EXACT_NODES = 4_500  # up to here an exact fit takes seconds at most, and has no noise
SAMPLING_PAYS = 12  # times as many nodes as sampled partners
RESTART_NOISE = 0.7


def partners_for(network: Network, k: int, dyads: str) -> float:
    """The partners to sample for each node, or 0 to visit every pair."""
    partners = usual_partners(network, k)
    pays = network.n > max(EXACT_NODES, SAMPLING_PAYS * partners)
    return partners if dyads == "sampled" or (dyads == "auto" and pays) else 0.0


def solve(
    network: Network, design: Design, start: State, settings: Settings, rng: np.random.Generator
) -> Fit:
    if settings.solver != "variational":
        return fit_published(network, design, start, settings)
    if settings.partners:
        return fit_sampled(network, design, start, settings, rng)
    return Objective(network, design, settings).minimize(start)


def solve_afresh(
    network: Network,
    design: Design,
    settings: Settings,
    rng: np.random.Generator,
    n_init: int,
    n_jobs: int | None,
) -> Fit:
    """The best of `n_init` fits. It counts as converged only if all of them are."""
    first = int(rng.integers(2**62))
    seeds = range(first, first + n_init)
    if n_init == 1:
        return _restart(network, design, settings, seeds[0], 0.0)
    alone = replace(settings, threads=1, advance=Settings.advance)
    tasks = [
        (network, design, alone, seed, RESTART_NOISE if index else 0.0)
        for index, seed in enumerate(seeds)
    ]
    long = settings.solver != "variational"  # its steps are short, so threads would queue
    fits = spread(
        _restart,
        tasks,
        n_jobs,
        prefer="processes" if long else "threads",
        worthwhile=(long and settings.max_iter >= 10_000) or (not long and network.n >= 1000),
    )
    best = min(fits, key=lambda fit: fit.objective)
    return replace(best, converged=all(fit.converged for fit in fits))


def _restart(network: Network, design: Design, settings: Settings, seed: int, noise: float) -> Fit:
    rng = np.random.default_rng(seed)
    with serial_blas():
        if settings.solver == "variational":
            start = spectral_start(network, settings, rng, max(noise, settings.random_start))
        else:
            start = random_start(network, settings, rng)
        start = replace(start, coef=np.zeros((len(design), settings.k + 1)))
        return solve(network, design, start, settings, rng)
