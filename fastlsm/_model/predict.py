"""Logits of ties and of covariates, allowing for the positions' uncertainty."""

from collections.abc import Callable

import numpy as np

from .geometry import Positions
from .state import State

PAIRS_AT_ONCE = 1 << 18

# Of the logits' means and variances, such as `Family.mean`.
Prediction = Callable[[np.ndarray, np.ndarray], np.ndarray]


def tie_logits(state: State, pairs: np.ndarray) -> np.ndarray:
    """t_ij in one relation."""
    return predict_pairs(state, pairs, lambda means, variances: means + variances / 2)


def predict_pairs(state: State, pairs: np.ndarray, predict: Prediction) -> np.ndarray:
    """In one relation. A node and itself get 0."""
    state, found = state.with_additive_terms(), np.empty(len(pairs))
    for start in range(0, len(pairs), PAIRS_AT_ONCE):
        some = pairs[start : start + PAIRS_AT_ONCE]
        i, j = (some if state.model.directed else np.sort(some, axis=1)).T
        found[start : start + PAIRS_AT_ONCE] = np.where(i == j, 0, predict(*_moments(state, i, j)))
    return found


def predict_matrix(state: State, predict: Prediction) -> np.ndarray:
    """The same for all pairs, in the shape of the adjacency matrix."""
    state, nodes = state.with_additive_terms(), np.arange(len(state.means))
    senders, receivers = nodes[state.modes[0]], nodes[state.modes[-1]]
    found = np.empty((len(senders), len(receivers)))
    step = max(PAIRS_AT_ONCE // len(receivers), 16)
    for start in range(0, len(senders), step):
        i = senders[start : start + step, None]
        found[start : start + step] = predict(*_moments(state, i, receivers))
    if len(state.modes) == 1:
        np.fill_diagonal(found, 0)
    return found


def _moments(state: State, i: np.ndarray, j: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the logits of i -> j, where sociability holds the additive terms. The two broadcast."""
    m, model = state.effects, state.model
    sender, sender_variances = state.means.take(i, axis=0), state.variances.take(i, axis=0)
    receiver, receiver_variances = state.means.take(j, axis=0), state.variances.take(j, axis=0)
    means, variances = model.geometry.moments(
        Positions(sender[..., m:], sender_variances[..., m:]),
        Positions(receiver[..., m:], receiver_variances[..., m:]),
    )
    means = means + (sender[..., 0] + state.base_logit)
    means += receiver[..., m - 1]
    if len(model.terms.paired):
        means += model.terms.shifts(state.theta, i, j)
    variances = variances + sender_variances[..., 0]
    variances += receiver_variances[..., m - 1]
    return means, variances


def covariate_logits(z: np.ndarray, s: np.ndarray, coef: np.ndarray) -> np.ndarray:
    """kappa * theta for every node and every row of `coef`."""
    slopes = coef[:, 1:].T
    logits = z @ slopes + coef[:, 0]
    logits /= np.sqrt(s @ (slopes**2 * (np.pi / 8)) + 1)
    return logits
