"""The group lasso along a path of penalties."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._data.design import Design
from .._kernels.columns import cross_products
from .._kernels.regressions import ColumnSolver
from .._limits import require_memory
from .._parallel import spread

TOLERANCE = 1e-7  # on the optimality conditions
CELLS_PER_TASK = 10_000_000  # nodes * columns * penalties


def column_blocks(n: int, q: int, steps: int) -> list[slice]:
    width = max(CELLS_PER_TASK // (n * steps), 1)
    return [slice(start, start + width) for start in range(0, max(q, 1), width)]


def check_grid(name: str, values: Any) -> np.ndarray:
    problem = ValueError(
        f"{name} must be one or more finite numbers of at least 0, not {values!r}."
    )
    try:
        grid = np.array(values, float, ndmin=1)
    except (TypeError, ValueError):
        raise problem from None
    if grid.ndim != 1 or not len(grid) or not (np.isfinite(grid) & (grid >= 0)).all():
        raise problem
    return grid


def require_path_memory(steps: int, q: int, k: int) -> None:
    require_memory(
        16.0 * steps * q * (k + 2),
        f"A path of {steps:,} penalties for {q:,} covariates",
        "Use fewer lambdas, or pass the covariates in blocks.",
    )


def entry_penalties(positions: np.ndarray, design: Design) -> np.ndarray:
    """The least penalty on |beta| that holds each column's slopes at zero."""
    count, mean, *_ = design.moments
    centred = np.ascontiguousarray(positions - positions.mean(axis=0))
    scores = cross_products(*design.cells, centred, False)
    if (count < design.n).any():
        scores += mean[:, None] * cross_products(*design.cells, centred, True)
    return np.linalg.norm(scores, axis=1) / np.maximum(count, 1)


def solve_path(
    positions: np.ndarray,
    design: Design,
    lambdas: np.ndarray,
    weights: np.ndarray,
    ridges: np.ndarray,
    n_jobs: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients (intercept first) and mean losses, indexed by penalty and column.

    Column c pays lambdas[l] * weights[c] * |beta| + ridges[c] * |beta|^2.
    """
    designs = [
        design.block(b.start, b.stop) for b in column_blocks(design.n, len(design), len(lambdas))
    ]
    return solve_blocks(positions, designs, lambdas, weights, ridges, n_jobs)


def solve_blocks(
    positions: np.ndarray,
    designs: Sequence[Design],
    lambdas: np.ndarray,
    weights: np.ndarray,
    ridges: np.ndarray,
    n_jobs: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(-lambdas, kind="stable")
    blocks = column_blocks(len(positions), len(weights), len(lambdas))
    tasks = [
        (positions, design, lambdas[order], weights[b], ridges[b])
        for design, b in zip(designs, blocks, strict=True)
    ]
    coefs = np.empty((len(lambdas), len(weights), positions.shape[1] + 1))
    losses, failures = np.empty(coefs.shape[:2]), 0
    solutions = spread(_solve_block, tasks, n_jobs, worthwhile=len(tasks) > 2)
    for block, solved in zip(blocks, solutions, strict=True):
        coefs[order, block], losses[order, block] = solved[:2]
        failures += solved[2]
    if failures:
        warnings.warn(
            f"{failures:,} group lasso solutions missed their optimality conditions. "
            "Centre and scale the positions, or raise the smallest penalty.",
            ConvergenceWarning,
            stacklevel=3,
        )
    return coefs, losses


def _solve_block(
    positions: np.ndarray,
    design: Design,
    lambdas: np.ndarray,
    weights: np.ndarray,
    ridges: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, int]:
    n, k = positions.shape
    solver = ColumnSolver(n, k, TOLERANCE * min(max(np.abs(positions).max(), 1e-6), 1))
    solver.set_positions(positions)
    coefs = np.empty((len(lambdas), len(design), k + 1))
    losses = np.empty(coefs.shape[:2])
    penalties = lambdas, weights, ridges
    failures = solver.solve(*design.cells, design.gaussian, *penalties, coefs, losses, False)
    return coefs, losses, failures
