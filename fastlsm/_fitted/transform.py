"""Checking what is known of new nodes, and placing them."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from .._data.covariates import apply_design, as_table
from .._data.design import Design
from .._data.entries import matrix_entries
from .._data.labels import as_index, is_default, label_order, match
from .._data.network import require_weights
from .._fit.place import Newcomers, place
from .._parallel import spread
from .fitted import Fitted

NODES_PER_TASK = 256


def transform(fitted: Fitted, A_new: Any, Y_new: Any, n_jobs: int | None) -> np.ndarray:
    given = list(A_new) if fitted.network.directed and isinstance(A_new, tuple) else [A_new]
    if len(given) > 2:
        raise ValueError("For directed ties, A_new is the ties sent, or (sent, received).")
    given.append(None if Y_new is None else as_table(Y_new, "Y_new"))
    if all(part is None for part in given):
        raise ValueError("Give the new nodes' ties (A_new), their covariates (Y_new), or both.")
    *matrices, table = _aligned(given)
    ties = [None if matrix is None else _ties(matrix, fitted) for matrix in matrices]
    sizes = {part.shape[0] for part in (*ties, table) if part is not None}
    if len(sizes) > 1:
        raise ValueError(f"A_new and Y_new must have one row a new node, but have {sorted(sizes)}.")
    count = sizes.pop()

    design, coef = Design.empty(count), fitted.state.coef[:0]
    if table is not None:
        if not fitted.encoding.count:
            raise ValueError("The model was fitted without covariates, so it cannot use Y_new.")
        columns = np.flatnonzero(fitted.state.coef[:, 1:].any(axis=1))
        design = apply_design(table, fitted.encoding, fitted.modelled).take(columns)
        coef = fitted.state.coef[columns]
    shared = replace(fitted.state, coef=coef), Newcomers(ties, design), fitted.covariate_weight
    tasks = [(*shared, i, min(i + NODES_PER_TASK, count)) for i in range(0, count, NODES_PER_TASK)]
    results = spread(
        place, tasks, n_jobs, prefer="processes", worthwhile=len(tasks) > 4, label="New nodes"
    )
    if failures := sum(failed for _, failed in results):
        warnings.warn(f"{failures:,} new nodes did not converge.", ConvergenceWarning, stacklevel=3)
    positions = np.concatenate([np.empty((0, fitted.state.k)), *(z for z, _ in results)])
    return np.einsum("ij,jk->ik", positions, fitted.rotation)


def _aligned(parts: list[Any]) -> list[Any]:
    """Put labelled tables in the row order of the first."""
    rows = None
    for place_in_list, part in enumerate(parts):
        if isinstance(part, pd.DataFrame):
            rows = as_index(part.index) if rows is None else rows
            order = label_order(rows, as_index(part.index), "A_new", "Y_new")
            parts[place_in_list] = part.iloc[order]
    return parts


def _ties(matrix: Any, fitted: Fitted) -> sparse.csr_array:
    n, shape = fitted.network.n, np.shape(matrix)
    if isinstance(matrix, pd.DataFrame) and not is_default(matrix.columns):
        columns = as_index(matrix.columns)
        matrix = matrix.iloc[:, match(fitted.node_names, columns, "the fit", "A_new's columns")]
    if len(shape) != 2 or shape[1] != n:
        raise ValueError(
            f"A_new must have one row a new node and one column for each of the {n:,} fitted "
            f"nodes, but its shape is {shape}."
        )
    rows, columns, weights = matrix_entries(matrix, "A_new")
    require_weights(weights, "A_new")
    if weighted := np.count_nonzero((weights > 0) & (weights != 1)):
        warnings.warn(f"In A_new, {weighted:,} weighted ties count as plain ties.", stacklevel=4)
    ties = sparse.csr_array((weights, (rows, columns)), shape=shape)
    ties.eliminate_zeros()
    return ties
