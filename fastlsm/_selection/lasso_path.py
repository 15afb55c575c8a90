"""`group_lasso_path`: the group lasso on a user's own positions and covariates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._data.covariates import Encoding, as_table, binary_design
from .._data.design import Design
from .._data.entries import numeric_matrix
from .._data.labels import as_index, label_order
from .._limits import require_number
from .._parallel import spread
from .path import check_grid, column_blocks, entry_penalties, require_path_memory, solve_blocks

GRID_SIZE = 20


@dataclass(frozen=True)
class LassoPath:
    """Group lasso solutions at each of `lambdas`, for q covariates and positions in k dimensions.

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

    For each column and each `lam`, with a free intercept, this minimizes

        mean log-loss + lam * sqrt(k) * |beta| + delta * sqrt(k) * |beta|^2

    where beta holds the column's k slopes, which are one group, and |beta| is its Euclidean norm.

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
        The ridge penalty, which allows for measurement error in the positions.
    n_jobs : int
        Cores to use; -1 means all.

    Returns
    -------
    LassoPath
        With `lambdas`, `coefs`, `intercepts` and `log_loss`, and `names` if Y has them.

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
    tasks = [(columns[:, b], b.start, positions, grid is None) for b in column_blocks(n, q, steps)]
    encoded = spread(_encode, tasks, n_jobs, worthwhile=len(tasks) > 2)
    responses, least_penalties = zip(*encoded, strict=True)
    if grid is None:
        largest = max(least_penalties) / np.sqrt(k) or 1.0
        grid = np.geomspace(largest, largest / 100, GRID_SIZE)
    weights = np.full(q, np.sqrt(k))
    coefs, losses = solve_blocks(positions, responses, grid, weights, delta * weights, n_jobs)
    found, labels = (grid, coefs[:, :, 1:], coefs[:, :, 0], losses), Encoding.of(table).labels
    return LassoPath(*found) if labels is None else _NamedPath(*found, labels.to_numpy(object))


def _encode(table: Any, first: int, positions: np.ndarray, for_grid: bool) -> tuple[Design, float]:
    """A block of Y's columns and, `for_grid`, the least lam * sqrt(k) that drops them all."""
    responses = binary_design(table, first)
    return responses, entry_penalties(positions, responses).max(initial=0) if for_grid else 0.0
