"""The covariance of each position, as reported to the user.

The objective's own variances are too small to report. Its bound weighs a pair by p where the
information is p (1 - p), it takes a node's sociability as known, and it counts a neighbour's
uncertainty as information. So each covariance comes from the node's own information matrix.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._data.design import Design
from .._data.network import Network, inverse
from .._kernels.nodes import invert
from .._kernels.threads import over_nodes
from .._model.geometry import Information, Weighted
from .._model.layout import Layout, node_features
from .._model.state import State
from .likelihood import NetworkLoss
from .partner_sample import PartnerSample, padded_rows, task_size
from .settings import Settings
from .variational import sociability_variances

CELLS_PER_TASK = 1 << 16
MORE_PARTNERS = 4  # times the fit's, since no steps average out this sample's noise
STEP = 0.1  # in the logit, for the central difference that turns sums of p into sums of p (1 - p)


def position_covariances(
    network: Network, design: Design, state: State, settings: Settings, rng: np.random.Generator
) -> np.ndarray:
    """Invert the information about z_i, with sociability marginalized and other nodes fixed.

    `state.coef` has a row for each column of `design`.
    """
    n, k = network.n, state.k
    if not state.variances.any():
        return np.zeros((n, k, k))
    by_effect, first, second = _information(network, state, settings, rng)
    by_effect = np.maximum(by_effect, 1e-12)
    weight = by_effect.sum(axis=1, keepdims=True)
    centre = first / weight

    # Partners inform z_i through their spread about their centre. The centre itself tells z_i
    # from sociability only as far as the prior pins sociability down.
    sigma2 = np.repeat(sociability_variances(state), network.sizes)[:, None]
    pinned = (by_effect / (1 + by_effect * sigma2)).sum(axis=1, keepdims=True)
    information = ((pinned - weight) * centre)[:, :, None] * centre[:, None, :]
    information += second
    information += np.eye(k) / state.position_prior_variance()

    variance, slopes = design.moments.variance, state.coef[:, 1:]
    explained = (slopes**2) @ state.positions.var(axis=0)
    curvature = np.where(design.gaussian, 1, variance / (1 + variance * explained))
    for nodes, size in zip(network.modes, network.sizes, strict=True):
        shares = settings.covariate_weight * design.weights * design.observed_among(nodes) / size
        information[nodes] += slopes.T @ (slopes * (shares * curvature)[:, None])
    over_nodes(invert, n, settings.threads, information, size=CELLS_PER_TASK // k**2 + 1)
    information *= state.model.geometry.widening(network.degrees)
    return information


def _information(
    network: Network, state: State, settings: Settings, rng: np.random.Generator
) -> Information:
    """Summed over the relations, and divided by their overlap."""
    model, total = state.model, None
    samples: list[Any] = [None] * len(network.relations)
    if settings.partners:
        partners = MORE_PARTNERS * settings.partners
        samples = PartnerSample.after_fit(network, state, partners, settings.threads, rng)
    for layer, relation in enumerate(network.relations):
        own, roots = state.layer(layer), np.sqrt(model.layers.weights[layer])
        if sample := samples.pop(0):
            weighted = sampled_information(sample, own, settings.threads, rng)
        else:
            weighted = _exact_information(relation, own, settings)
        found = model.geometry.information(weighted, own.positions, own.effects)
        del weighted, sample
        scale = model.family.size / model.layers.overlap
        for part, factor in zip(found, [np.ones(1), roots, np.outer(roots, roots)], strict=True):
            part *= scale * factor
        total = found if total is None else Information(*map(np.add, total, found))
    assert total is not None
    return total


def _exact_information(network: Network, state: State, settings: Settings) -> Weighted:
    own = node_features(state)[1]

    def weighted(values: np.ndarray, power: int = 1) -> tuple[np.ndarray, np.ndarray]:
        layout = Layout(state.model, state.k, carried=values.shape[1], power=power)
        loss = NetworkLoss(network, layout, settings.float64, settings.threads)
        loss.theta = state.theta
        return _information_sums(loss.add_softplus, layout, own, values)

    return weighted


def sampled_information(
    sample: PartnerSample, state: State, threads: int, rng: np.random.Generator
) -> Weighted:
    """Every call has the same partners."""
    n, used = len(sample.order), state.effects + 3 * state.k
    own = node_features(state.take(sample.order))[1][:, :used].astype(np.float32)
    seed = int(rng.integers(2**63))

    def weighted(values: np.ndarray, power: int = 1) -> tuple[np.ndarray, np.ndarray]:
        features, sums = (padded_rows(n, used + values.shape[1]) for _ in range(2))
        features[:, :used], features[:, used:] = own, values.take(sample.order, axis=0)
        sample.sums.power = power
        of_counts, task = state.model.family.counted, task_size(n)
        over_nodes(sample.sums.information, n, threads, features, seed, sums, of_counts, size=task)
        if sample.listed is not None:
            layout = replace(sample.layout, carried=values.shape[1], power=power)
            add = partial(sample.listed.add, layout, theta=state.theta, threads=threads)
            by_feature, by_value = _information_sums(add, layout, own, features[:, used:])
            sums += np.hstack([by_feature[:, :used], by_value])
        del features  # this is a large fit's peak of memory
        sums = sums.take(inverse(sample.order), axis=0)
        return sums, sums[:, used:]

    return weighted


def _information_sums(
    add: Callable[[np.ndarray, np.ndarray], object],
    layout: Layout,
    own: np.ndarray,
    values: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The result of a `Weighted`, from a function that adds sums of p to its second argument."""
    m, used = layout.effects, layout.effects + 3 * layout.k
    features, sums = layout.zeros(len(own)), layout.zeros(len(own))
    features[:, :used], features[:, used : used + layout.carried] = own[:, :used], values
    if layout.model.family.counted:  # whose information is the size times p itself
        add(features, sums)
    else:
        features[:, :m] -= STEP / 2
        add(features, sums)
        sums *= -1
        features[:, :m] += STEP
        add(features, sums)
        sums /= 2 * STEP
    return sums, sums[:, used + layout.carried : used + 2 * layout.carried]
