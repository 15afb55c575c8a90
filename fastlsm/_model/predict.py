"""Logits of ties and of covariates, allowing for the positions' uncertainty."""

import numpy as np

from .layout import node_features
from .state import State

PAIRS_AT_ONCE = 1 << 16


def tie_logits(state: State, pairs: np.ndarray | None) -> np.ndarray:
    """t_ij in one relation, for the given pairs or as the matrix of all.

    A node is never tied to itself. In two modes, the matrix is rows by columns.
    """
    layout, features = node_features(state)
    geometry, terms = state.model.geometry, state.model.terms
    left, right = (features.take(columns, axis=1) for columns in layout.views()[0])
    if pairs is None:
        senders, receivers, nodes = state.modes[0], state.modes[-1], np.arange(len(left))
        logits = geometry.all_affinities(left[senders, 1:], right[receivers, 1:])
        logits += left[senders, :1]
        logits += right[receivers, 0]
        if len(terms.paired):
            step = PAIRS_AT_ONCE // logits.shape[1] + 1
            for start in range(0, len(logits), step):
                rows = slice(start, min(start + step, len(logits)))
                logits[rows] += terms.shifts(state.theta, nodes[rows, None], nodes[receivers])
        if not state.model.split:
            np.fill_diagonal(logits, -np.inf)
        return logits
    logits = np.empty(len(pairs))
    for start in range(0, len(pairs), PAIRS_AT_ONCE):
        some = pairs[start : start + PAIRS_AT_ONCE]
        i, j = (some if state.model.directed else np.sort(some, axis=1)).T
        own, other = left.take(i, axis=0), right.take(j, axis=0)
        found = own[:, 0] + other[:, 0] + geometry.affinities(own[:, 1:], other[:, 1:])
        found += terms.shifts(state.theta, i, j)
        logits[start : start + PAIRS_AT_ONCE] = np.where(i == j, -np.inf, found)
    return logits


def covariate_logits(z: np.ndarray, s: np.ndarray, coef: np.ndarray) -> np.ndarray:
    """kappa * theta for every node and every row of `coef`."""
    slopes = coef[:, 1:].T
    logits = z @ slopes + coef[:, 0]
    logits /= np.sqrt(s @ (slopes**2 * (np.pi / 8)) + 1)
    return logits
