"""The covariance of each position, as reported to the user.

The objective's own variances are too small to report. Its bound weighs a pair by p where the
information is p (1 - p), it takes a node's sociability as known, and it counts a neighbour's
uncertainty as information. So each covariance comes from the node's own information matrix.
"""

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .likelihood import NetworkLoss
from .partner_sample import sampled_information
from .predict import node_features
from .state import Settings, State
from .variational import sociability_variance

STEP = 0.1  # in the logit, for the central difference that turns sums of p into sums of p (1 - p)


def position_covariances(
    network: Network, design: Design, state: State, settings: Settings, rng: np.random.Generator
) -> np.ndarray:
    """Invert the information about z_i, with sociability marginalized and other nodes fixed.

    `state.coef` has a row for each column of `design`.
    """
    n, k, m = network.n, state.k, state.effects
    if not state.variances.any():
        return np.zeros((n, k, k))
    sums = _weighted_sums(network, state, settings, rng)
    by_effect = np.maximum(sums[:, :m], 1e-12)
    weight = by_effect.sum(axis=1, keepdims=True)
    centre = sums[:, m : m + k] / weight
    squares = 2 * sums[:, m + k : m + 2 * k] - sums[:, m + 2 * k : m + 3 * k] / 2

    # Partners inform z_i through their spread about their centre. The centre itself tells z_i
    # from sociability only as far as the prior pins sociability down.
    sigma2 = sociability_variance(*state.sociability_squares())
    pinned = (by_effect / (1 + by_effect * sigma2)).sum(axis=1, keepdims=True)
    information = (pinned * centre)[:, :, None] * centre[:, None, :]
    information[:, np.arange(k), np.arange(k)] += 1 + np.maximum(squares - weight * centre**2, 0)

    count, _, variance = design.moments
    slopes = state.coef[:, 1:]
    explained = (slopes**2) @ state.positions.var(axis=0)
    curvature = np.where(design.gaussian, 1, variance / (1 + variance * explained))
    shares = settings.covariate_weight * design.weights * curvature * count / n
    return np.linalg.inv(information + slopes.T @ (slopes * shares[:, None]))


def _weighted_sums(
    network: Network, state: State, settings: Settings, rng: np.random.Generator
) -> np.ndarray:
    """For each node, the sums over its partners of p (1 - p) times 1, z, h and s."""
    if settings.partners:
        return sampled_information(network, state, settings, rng)
    layout, features = node_features(state)
    loss = NetworkLoss(network, layout, settings.wide, settings.threads)
    sums = layout.zeros(network.n)
    features[:, : state.effects] -= STEP / 2
    loss.add_softplus(features, sums)
    sums *= -1
    features[:, : state.effects] += STEP
    loss.add_softplus(features, sums)
    return sums / (2 * STEP)
