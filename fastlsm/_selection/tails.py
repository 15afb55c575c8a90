"""Tail probabilities for the screening statistic."""

import numpy as np
from scipy.special import chdtrc, ndtr


def mixture_tail(t: np.ndarray, a: np.ndarray, b: np.ndarray, weight: float) -> np.ndarray:
    """P(chi2_a + weight * chi2_b > t), for 0 <= weight < 1.

    Exact if weight is 0. Otherwise it is the saddlepoint approximation in Barndorff-Nielsen's
    form, whose relative error stays at a few per cent however far out the tail is.
    """
    if weight == 0:
        return chdtrc(a, t)
    t, mean = np.maximum(t, 1e-9), a + weight * b
    t = np.where(np.abs(t - mean) < 1e-3 * mean, 0.999 * mean, t)  # the formula is 0/0 at the mean
    # The saddlepoint s, as u = 1 - 2s, solves a / u + weight b / (1 - weight + weight u) = t.
    linear = t * (1 - weight) - weight * (a + b)
    root = np.sqrt(linear**2 + 4 * t * weight * a * (1 - weight))
    u = np.where(
        linear > 0,
        2 * a * (1 - weight) / (root + np.abs(linear)),
        (root - linear) / (2 * t * weight),
    )
    v = 1 - weight + weight * u
    r = np.sign(1 - u) * np.sqrt((1 - u) * t + a * np.log(u) + b * np.log(v))
    spread = (1 - u) * np.sqrt((a / u**2 + b * (weight / v) ** 2) / 2)
    return ndtr(-r - np.log(spread / r) / r)
