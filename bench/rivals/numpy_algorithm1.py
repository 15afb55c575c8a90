"""Algorithm 1 written plainly: dense NumPy, and one LogisticRegression a covariate."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from .numpy_kernel import loss_grad


def prepare(A: np.ndarray, Y: np.ndarray, iterations: int) -> Callable[[], np.ndarray]:
    """The call returns the objective after each iteration."""
    n = len(A)

    def run() -> np.ndarray:
        rng = np.random.default_rng(0)
        alpha, Z = rng.uniform(-1, 1, n), rng.normal(size=(n, 2))
        squares_z, squares_alpha, losses = 1e-8, 1e-8, []
        for t in range(1, iterations + 1):
            fits = [LogisticRegression(C=np.inf).fit(Z, y) for y in Y.T]
            B = np.vstack([fit.coef_ for fit in fits])
            theta = Z @ B.T + [fit.intercept_[0] for fit in fits]
            loss, by_z, by_alpha = loss_grad(A, Z, alpha)
            losses.append(loss + 0.1 * (np.logaddexp(0, theta) - Y * theta).sum())
            by_z += 0.1 * (expit(theta) - Y) @ B
            squares_z, squares_alpha = squares_z + by_z**2, squares_alpha + by_alpha**2
            eta = 10 * (1 + np.cos(np.pi * t / iterations)) / 2
            Z = Z - eta / (Z**2).sum() * by_z / np.sqrt(squares_z)
            alpha = alpha - eta / (2 * n) * by_alpha / np.sqrt(squares_alpha)
            Z, alpha = Z - Z.mean(axis=0), alpha - alpha.mean()
            Z = Z @ np.linalg.eigh(Z.T @ Z)[1]
        return np.array(losses)

    return run
