"""The group lasso along a path of penalties."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from .._data.covariates import Encoding, as_table, binary_design
from .._data.design import Design
from .._data.entries import numeric_matrix
from .._data.labels import as_index, label_order
from .._kernels.columns import cross_products
from .._kernels.regressions import ColumnSolver
from .._limits import require_memory, require_number
from .._parallel import spread

TOLERANCE = 1e-7  # on the optimality conditions
GRID_SIZE = 20
CELLS_PER_TASK = 10_000_000  # nodes * columns * penalties


@dataclass(frozen=True)
class LassoPath:
    """Group lasso solutions at each of `lambdas`.

    Attributes
    ----------
    lambdas : ndarray of shape (n_lambdas,)
    coefs : ndarray of shape (n_lambdas, q, k)
        Exactly zero where a covariate is dropped.
    intercepts : ndarray of shape (n_lambdas, q)
    log_loss : ndarray of shape (n_lambdas, q)
        The mean log-loss over the nodes, without the penalties.
    names : ndarray of shape (q,)
        Only if Y had column names.
    """

    lambdas: np.ndarray
    coefs: np.ndarray
    intercepts: np.ndarray
    log_loss: np.ndarray


@dataclass(frozen=True)
class _NamedPath(LassoPath):
    names: np.ndarray


def group_lasso_path(
    Z: Any, Y: Any, lambdas: Any = None, *, delta: float = 0.0, n_jobs: int | None = -1
) -> LassoPath:
    """Regress each binary covariate on the positions, under a group lasso penalty.

    For each column and each `lam`, with a free intercept, this minimizes::

        mean log-loss + lam * sqrt(k) * |beta| + delta * sqrt(k) * |beta|^2

    Parameters
    ----------
    Z : array of shape (n, k)
        Positions, used as they are.
    Y : array, sparse matrix or DataFrame of shape (n, q)
        Zeros and ones. A NaN leaves the node out of that column's mean.
    lambdas : sequence of float, optional
        Penalties, in any order. By default, 20 log-spaced ones from the least that drops every
        covariate down to a hundredth of it.
    delta : float
        The measurement-error penalty.
    n_jobs : int
        Cores to use; -1 means all.

    Returns
    -------
    LassoPath
        With `lambdas`, `coefs`, `intercepts` and `log_loss`.

    Examples
    --------
    >>> import fastlsm
    >>> data = fastlsm.simulate(random_state=0)
    >>> fastlsm.group_lasso_path(data.positions, data.covariates).coefs.shape
    (20, 25, 2)
    """
    require_number("delta", delta, zero=True)
    grid = None if lambdas is None else check_grid("lambdas", lambdas)
    positions, table = np.ascontiguousarray(numeric_matrix(Z, "Z"), float), as_table(Y)
    if positions.ndim != 2 or not positions.size or not np.isfinite(positions).all():
        raise ValueError("Z must be a finite matrix with one row a node.")
    (n, k), q = positions.shape, table.shape[1]
    if table.shape[0] != n:
        raise ValueError(f"Y has {table.shape[0]:,} rows, but Z has {n:,}.")
    if all(isinstance(x, pd.DataFrame) for x in (Z, table)):
        table = table.iloc[label_order(as_index(Z.index), as_index(table.index), "Z", "Y")]
    steps = GRID_SIZE if grid is None else len(grid)
    require_path_memory(steps, q, k)
    table = table.tocsc() if sparse.issparse(table) else table
    columns = table.iloc if isinstance(table, pd.DataFrame) else table
    tasks = [(columns[:, b], b.start, positions, grid is None) for b in _blocks(n, q, steps)]
    designs, entries = zip(*spread(_encode, tasks, n_jobs, worthwhile=len(tasks) > 2), strict=True)
    if grid is None:
        largest = max(entries) / np.sqrt(k) or 1.0
        grid = np.geomspace(largest, largest / 100, GRID_SIZE)
    root = np.full(q, np.sqrt(k))
    coefs, losses = _solve_blocks(positions, designs, grid, root, delta * root, n_jobs)
    found, labels = (grid, coefs[:, :, 1:], coefs[:, :, 0], losses), Encoding.of(table).labels
    return LassoPath(*found) if labels is None else _NamedPath(*found, labels.to_numpy(object))


def _blocks(n: int, q: int, steps: int) -> list[slice]:
    width = max(CELLS_PER_TASK // (n * steps), 1)
    return [slice(start, start + width) for start in range(0, max(q, 1), width)]


def _encode(table: Any, first: int, positions: np.ndarray, measure: bool) -> tuple[Design, float]:
    """A block of columns and, if asked, the least penalty that drops them all."""
    design = binary_design(table, first)
    return design, entry_penalties(positions, design).max(initial=0) if measure else 0.0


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
    designs = [design.block(b.start, b.stop) for b in _blocks(design.n, len(design), len(lambdas))]
    return _solve_blocks(positions, designs, lambdas, weights, ridges, n_jobs)


def _solve_blocks(
    positions: np.ndarray,
    designs: Sequence[Design],
    lambdas: np.ndarray,
    weights: np.ndarray,
    ridges: np.ndarray,
    n_jobs: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(-lambdas, kind="stable")
    blocks = _blocks(len(positions), len(weights), len(lambdas))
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
