"""Whether clusters have gaps between them, or are only pieces of one spread of nodes."""

import itertools
from dataclasses import replace

import numpy as np

from .._data.design import Design
from .._fit.settings import Settings
from .._fit.solve import VARIATIONAL, best_of_starts, partners_for
from .._fitted.result import Result
from .._model.geometry import Distance
from .._model.layers import Layers

# Two like normal clouds that stand s standard deviations apart have about 2 exp(-s^2 / 8) of their
# peak density between them. Two pieces of an even spread stand sqrt(12) apart, with no gap at all.
# Clusters count as separated if the density between them is half of what that would suggest.
SEPARATED = float(np.sqrt(12 + 8 * np.log(2)))


def distance_map(result: Result, threads: int) -> np.ndarray:
    """The positions under distance. The inner product tears an even spread into clumps."""
    state, network = result.state, result.network
    if isinstance(state.model.geometry, Distance):
        return state.positions
    alike = Layers.alike(len(network.relations), state.k)
    layers = replace(state.model.layers, weights=alike.weights)
    model = replace(state.model, layers=layers).with_geometry(Distance(), network, state.k)
    partners = partners_for(network, model, state.k, "auto")
    settings = Settings(state.k, partners=partners, max_iter=1000, tol=1e-4, threads=threads)
    design = Design.empty(network.n)
    rng = np.random.default_rng(0)
    return best_of_starts(VARIATIONAL, model, network, design, settings, rng, 1, 1).state.positions


def separations(positions: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """How far each cluster stands from the nearest other, in standard deviations along their line.

    It is NaN for a cluster that has no nodes, or no other.
    """
    clouds = {label: positions[labels == label] for label in np.unique(labels)}
    nearest = np.full(count, np.nan)
    for one, other in itertools.combinations(clouds, 2):
        line = clouds[other].mean(axis=0) - clouds[one].mean(axis=0)
        spread = ((clouds[one] @ line).std() + (clouds[other] @ line).std()) / 2
        apart = line @ line / spread if spread else np.inf
        nearest[[one, other]] = np.fmin(nearest[[one, other]], apart)
    return nearest
