"""The dyadic loss and gradient on one thread, by whichever fastlsm the environment has."""

from collections.abc import Callable
from typing import Any

import numpy as np

import fastlsm


def prepare(A: Any, Z: np.ndarray, alpha: np.ndarray) -> Callable[[], np.ndarray]:
    """The result is the gradient in the positions."""
    return lambda: fastlsm.dyadic_loss_grad(A, Z, alpha, n_jobs=1)[1]
