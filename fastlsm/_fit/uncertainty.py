"""The covariance of each position, as reported to the user.

The objective's own variances are too small to report. Its bound weighs a pair by p where the
information is p (1 - p), it takes a node's sociability as known, and it counts a neighbour's
uncertainty as information. So each covariance comes from the node's own information matrix.
"""

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._model.geometry import Weighted
from .._model.layout import Layout, node_features
from .._model.state import State
from .likelihood import NetworkLoss
from .partner_sample import sampled_information
from .settings import Settings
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
    if settings.partners:
        weighted = sampled_information(network, state, settings, rng)
    else:
        weighted = _exact_information(network, state, settings)
    by_effect, first, second = state.model.geometry.information(weighted, state.positions, m)
    del weighted
    by_effect = np.maximum(by_effect, 1e-12)
    weight = by_effect.sum(axis=1, keepdims=True)
    centre = first / weight

    # Partners inform z_i through their spread about their centre. The centre itself tells z_i
    # from sociability only as far as the prior pins sociability down.
    sigma2 = sociability_variance(*state.sociability_squares())
    pinned = (by_effect / (1 + by_effect * sigma2)).sum(axis=1, keepdims=True)
    information = ((pinned - weight) * centre)[:, :, None] * centre[:, None, :]
    information += second
    information += np.eye(k)

    count, _, variance = design.moments
    slopes = state.coef[:, 1:]
    explained = (slopes**2) @ state.positions.var(axis=0)
    curvature = np.where(design.gaussian, 1, variance / (1 + variance * explained))
    shares = settings.covariate_weight * design.weights * curvature * count / n
    return np.linalg.inv(information + slopes.T @ (slopes * shares[:, None]))


def _exact_information(network: Network, state: State, settings: Settings) -> Weighted:
    """As `sampled_information`, over every pair."""
    own, m = node_features(state)[1], state.effects
    used = m + 3 * state.k

    def weighted(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        layout = Layout(state.model, state.k, carried=values.shape[1])
        loss = NetworkLoss(network, layout, settings.float64, settings.threads)
        features, sums = layout.zeros(network.n), layout.zeros(network.n)
        features[:, :used], features[:, used : used + layout.carried] = own[:, :used], values
        features[:, :m] -= STEP / 2
        loss.add_softplus(features, sums)
        sums *= -1
        features[:, :m] += STEP
        loss.add_softplus(features, sums)
        sums /= 2 * STEP
        return sums, sums[:, used + layout.carried : used + 2 * layout.carried]

    return weighted
