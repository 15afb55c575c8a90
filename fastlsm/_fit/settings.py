"""What a solver is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._model.state import State


@dataclass(frozen=True)
class Fit:
    state: State
    losses: np.ndarray  # the objective after each iteration
    objective: float  # at `state`
    converged: bool


def _nothing() -> None:
    """Reports no progress."""


@dataclass(frozen=True)
class Settings:
    k: int
    solver: str
    covariate_weight: float
    fit_intercept: bool
    partners: float  # sampled for each node in a step, or 0 to visit every pair
    random_start: bool
    float64: bool  # the kernels' arithmetic
    max_iter: int
    tol: float
    learning_rate: float
    threads: int
    advance: Callable[[], None] = _nothing
