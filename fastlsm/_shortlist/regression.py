"""Ridge logistic regression, for the curve's hundreds of small fits.

scikit-learn's spends several times as long on its checks as on the fit.
"""

import numpy as np
from scipy.special import logit

from .._fit.lbfgs import minimize
from .._kernels.logistic import softplus

MOST_ITERATIONS = 100
TOLERANCE = 1e-6  # the gain of an iteration, for each row


class RidgeLogistic:
    """The features have about unit variance. Each fit starts from the one before."""

    def __init__(self, features: np.ndarray, outcomes: np.ndarray) -> None:
        self.design = np.ones((1 + features.shape[1], len(features)), np.float32)
        self.design[1:] = (features - features.mean(axis=0, dtype=float)).T
        self.outcomes, share = outcomes.astype(float), outcomes.mean()
        self.information = len(outcomes) * share * (1 - share)
        self.coef = np.append(logit(share), np.zeros(features.shape[1]))

    def slopes(self, ridge: float) -> np.ndarray:
        """Those that minimize the summed log-loss plus ridge / 2 times their squared length."""
        ridges = np.append(0, np.full(len(self.coef) - 1, ridge))
        inverse = (1 / (self.information + ridges)).astype(np.float32)

        def objective(coef: np.ndarray) -> tuple[float, np.ndarray]:
            logits = (coef.astype(np.float32) @ self.design).astype(float)
            losses, chances = softplus(logits)
            loss = losses.sum() - self.outcomes @ logits + ridges @ coef**2 / 2
            return loss, self.design @ (chances - self.outcomes).astype(np.float32) + ridges * coef

        tolerance = TOLERANCE * len(self.outcomes)
        self.coef = minimize(
            objective, self.coef, lambda _: inverse.__mul__, MOST_ITERATIONS, tolerance
        ).x
        return self.coef[1:].astype(np.float32)
