"""Simulated networks with terms and either geometry, drawn by plain NumPy."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.special import expit

Logits = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of pairs, from row numbers that broadcast

CELLS_AT_ONCE = 1 << 22


def latent_logits(z: np.ndarray, a: np.ndarray, geometry: str) -> Logits:
    def logits(i: np.ndarray, j: np.ndarray) -> np.ndarray:
        if geometry == "inner":
            return a[i] + a[j] + sum(own[i] * own[j] for own in z.T)
        return a[i] + a[j] - np.sqrt(sum((own[i] - own[j]) ** 2 for own in z.T))

    return logits


def draw_network(
    logits: Logits, n: int, density: float, rng: np.random.Generator
) -> sparse.csr_array:
    """Undirected, with the intercept that gives `density`. It visits every pair."""
    i, j = rng.integers(n, size=(2, min(5 * n * n, CELLS_AT_ONCE)))
    some = logits(i[i != j], j[i != j])
    mu = brentq(lambda mu: expit(some + mu).mean() - density, -100, 100, xtol=1e-3)
    step, parts = max(CELLS_AT_ONCE // n, 1), []
    for start in range(0, n, step):
        i, j = np.arange(start, min(start + step, n))[:, None], np.arange(start, n)
        tied = (rng.random((len(i), len(j))) < expit(logits(i, j) + mu)) & (i < j)
        parts.append(np.argwhere(tied) + start)
    ties = np.concatenate(parts)
    A = sparse.csr_array((np.ones(len(ties)), tuple(ties.T)), (n, n))
    return A + A.T
