"""The dyadic loss and gradient in dense float64 NumPy: expit, logaddexp and matrix products."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit


def loss_grad(
    A: np.ndarray, Z: np.ndarray, alpha: np.ndarray, hidden: Any = None
) -> tuple[float, np.ndarray, np.ndarray]:
    logits = Z @ Z.T
    logits += alpha
    logits += alpha[:, None]
    np.fill_diagonal(logits, -1e3)
    if hidden is not None:
        logits[hidden] = -1e3
    residuals = expit(logits)
    residuals -= A
    loss = -np.vdot(A, logits)
    loss += np.logaddexp(0, logits, out=logits).sum()
    return loss / 2, residuals @ Z, residuals.sum(axis=1)


def prepare(A: np.ndarray, Z: np.ndarray, alpha: np.ndarray) -> Callable[[], np.ndarray]:
    return lambda: loss_grad(A, Z, alpha)[1]
