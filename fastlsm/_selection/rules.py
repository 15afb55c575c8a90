"""The rules that choose the group lasso's two penalties."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtri

from .._data.design import Design
from .._model.state import State
from .._parallel import spread
from .features import Whitening
from .path import CELLS_PER_TASK, check_grid, entry_penalties, solve_path
from .screen import Screen

GRID = 10 ** (np.arange(5, -11, -1) / 5)  # the default penalties, over sqrt(k / n)
TAU = 1e-4  # the paper drops a covariate whose coefficients are no longer than this


def calibrated_lambda(pvalue: Any, n: int, k: int) -> Any:
    """The penalty that keeps exactly the covariates with smaller p-values: T > n k lambda^2."""
    return np.sqrt(chdtri(k, pvalue) / (n * k))


def _entry_lambdas(tests: Screen, covariates: np.ndarray, n: int, k: int) -> np.ndarray:
    """The calibrated penalty below which each of `covariates` enters the lasso."""
    pvalues = tests.position_pvalues[covariates]
    least = calibrated_lambda(np.maximum(pvalues, 1e-300), n, k)
    beyond = np.sqrt(tests.position_statistics[covariates] / (n * k))  # where p underflows
    return np.where(pvalues > 1e-300, least, np.maximum(least, beyond))


@dataclass(frozen=True)
class Lasso:
    """The group lasso on fixed positions. Column c pays lambda * weights[c] * |beta|."""

    positions: np.ndarray
    design: Design
    weights: np.ndarray
    error_variance: float  # of a coordinate of `positions`
    whitening: Whitening | None
    n_jobs: int | None

    @classmethod
    def plain(cls, state: State, design: Design, n_jobs: int | None) -> "Lasso":
        """The paper's: the positions as they are, and the same penalty on every column."""
        weights = np.full(len(design), np.sqrt(state.k))
        return cls(np.ascontiguousarray(state.positions), design, weights, 0.0, None, n_jobs)

    @classmethod
    def calibrated(cls, state: State, design: Design, tests: Screen, n_jobs: int | None) -> "Lasso":
        """Whitened positions, and weights that make covariates enter in order of their p-values.

        Those are the position test's. For a binary column without gaps that needs no correction,
        the weight is about sqrt(k) sd(y).
        """
        whitening = Whitening.of(state.positions)
        entries = _entry_lambdas(tests, design.owners, design.n, state.k)
        weights = entry_penalties(whitening.W, design).clip(1e-12) / entries.clip(1e-12)
        error = (state.position_variances.mean(axis=0) @ whitening.matrix**2).mean()
        return cls(whitening.W, design, weights, float(error), whitening, n_jobs)

    def by_information(
        self, criterion: str, lambdas: Any, keep_one: bool
    ) -> tuple[float, np.ndarray]:
        """The penalty with the least AIC or BIC, and the columns that it keeps."""
        (n, k), design = self.positions.shape, self.design
        default = np.sqrt(k / n) * GRID
        grid = default if lambdas is None else np.sort(check_grid("lambdas", lambdas))[::-1]
        no_ridge = np.zeros(len(design))
        coefs, losses = solve_path(
            self.positions, design, grid, self.weights, no_ridge, self.n_jobs
        )
        kept = np.linalg.norm(coefs[:, :, 1:], axis=2) > TAU
        price = (k + 1) * (2 if criterion == "aic" else np.log(n))
        scores = (2 * losses * design.moments.observed + price * kept) @ design.weights
        if keep_one and kept.any():
            scores[~kept.any(axis=1)] = np.inf
        best = scores.argmin()
        return float(grid[best]), kept[best]

    def coefficients(self, lam: float, delta: Any) -> tuple[np.ndarray, float]:
        """Each column's coefficients on the fitted positions, and the delta behind them."""
        design, root = self.design, np.sqrt(self.positions.shape[1])
        if isinstance(delta, str):
            # To second order, error in the positions adds var(y) s . beta^2 / 2 to the mean loss.
            curvature = np.where(design.gaussian, 1, design.moments.variance)
            candidates = [curvature * self.error_variance / 2]
        else:
            candidates = [
                np.full(len(design), value * root) for value in check_grid("delta", delta)
            ]
        tasks = [
            (self.positions, design, np.array([lam]), self.weights, ridges, self.n_jobs)
            for ridges in candidates
        ]
        large = design.n * len(design) * len(tasks) > 2 * CELLS_PER_TASK
        solved = spread(solve_path, tasks, self.n_jobs, worthwhile=large)
        best = int(np.argmin([losses.sum() for _, losses in solved]))
        coef = solved[best][0][0]
        chosen = candidates[best].mean() / root if isinstance(delta, str) else np.ravel(delta)[best]
        return coef if self.whitening is None else self.whitening.original(coef), float(chosen)
