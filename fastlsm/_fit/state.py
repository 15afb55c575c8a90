"""What the stages of a fit hand to one another."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class State:
    """A node's row holds its sociability (as sender, then receiver, if directed) and position."""

    means: np.ndarray
    variances: np.ndarray  # all 0 for a point estimate
    intercept: float
    coef: np.ndarray  # one row a column of the design: its intercept, then k slopes

    @property
    def k(self) -> int:
        return self.coef.shape[1] - 1

    @property
    def effects(self) -> int:
        return self.means.shape[1] - self.k

    @property
    def positions(self) -> np.ndarray:
        return self.means[:, self.effects :]

    @property
    def position_variances(self) -> np.ndarray:
        return self.variances[:, self.effects :]

    def sociability_squares(self) -> tuple[float, int]:
        """The sum of a^2 + r, and the number of its terms."""
        a, r = self.means[:, : self.effects], self.variances[:, : self.effects]
        return float((a * a + r).sum()), a.size

    def take(self, nodes: np.ndarray) -> "State":
        means, variances = self.means.take(nodes, axis=0), self.variances.take(nodes, axis=0)
        return replace(self, means=means, variances=variances)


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
    wide: bool  # float64 arithmetic in the kernels
    max_iter: int
    tol: float
    learning_rate: float
    threads: int
    advance: Callable[[], None] = _nothing
