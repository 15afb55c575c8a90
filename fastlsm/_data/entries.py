"""The non-zero entries of any matrix or graph that a user may pass."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .foreign import exact_column
from .labels import as_index, is_default, match, require_unique

CELLS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Entries:
    """Weights by row and column, unchecked: zeros, repeats and NaN may be among them."""

    shape: tuple[int, int]
    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray
    names: pd.Index | None = None
    directed: bool | None = None  # what a graph says of itself; a matrix says nothing


def graph_library(A: Any) -> str | None:
    """The library whose graph this is. One that is not yet imported cannot have made it."""
    for name in ("networkx", "igraph"):
        if isinstance(A, getattr(sys.modules.get(name), "Graph", ())):
            return name
    return None


def network_entries(A: Any, attribute: str = "weight", unique: bool = True) -> Entries:
    """A graph's values are its edges' `attribute` or, if none has that, their weights.

    `unique` says that no two nodes may share a name.
    """
    library = graph_library(A)
    if library == "networkx":
        number = {node: row for row, node in enumerate(A)}
        edges = list(A.edges(data=attribute))
        if attribute != "weight" and all(value is None for *_, value in edges):
            edges = list(A.edges(data="weight"))
        ends = [(number[i], number[j]) for i, j, _ in edges]
        return _graph_entries(len(A), ends, [edge[2] for edge in edges], as_index(A), A)
    if library == "igraph":
        known = [key for key in (attribute, "weight") if key in A.es.attributes()]
        weights = A.es[known[0]] if known else [1] * A.ecount()
        weights = [None if weight != weight else weight for weight in weights]  # unset is NaN here
        named = [key for key in ("name", "_nx_name") if key in A.vs.attributes()]
        names = as_index(A.vs[named[0]]) if named else None
        if names is not None and unique:
            require_unique(names, "The graph's node names")
        return _graph_entries(A.vcount(), A.get_edgelist(), weights, names, A)

    if len(shape := np.shape(A)) != 2 or shape[0] != shape[1] or has_column_names(A):
        hint = " If its rows and columns are different nodes, set two_mode=True."
        raise ValueError(
            "A must be a square adjacency matrix or a networkx or igraph graph, "
            f"but its shape is {shape}.{hint * (len(shape) == 2)}"
        )
    names = getattr(A, "node_names", None) if sparse.issparse(A) else None
    if isinstance(A, pd.DataFrame):
        A = in_row_order(A)
        names = A.index
    return Entries(shape, *matrix_entries(A, "A"), names)


def in_row_order(A: pd.DataFrame) -> pd.DataFrame:
    """A square table with the nodes' labels on both sides, and its columns in the rows' order."""
    names = as_index(A.columns if is_default(A.index) else A.index)
    require_unique(names, "The labels of A")
    if not is_default(A.columns) or (names.dtype.kind in "iu" and names.isin(A.columns).all()):
        A = A.iloc[:, match(names, as_index(A.columns), "A's rows", "A's columns")]
    labelled = A.copy(deep=False)
    labelled.index = labelled.columns = names
    return labelled


def has_column_names(A: Any) -> bool:
    """Whether it is read_network's matrix of two modes."""
    return sparse.issparse(A) and hasattr(A, "column_names")


def matrix_entries(matrix: Any, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows, columns and values of the cells that are stored or not zero."""
    matrix = numeric_matrix(matrix, name)
    if sparse.issparse(matrix):
        cells = matrix.tocoo()
        return cells.row.astype(np.int64), cells.col.astype(np.int64), cells.data.astype(float)
    width = max(matrix.shape[1], 1)
    step = max(CELLS_AT_ONCE // width, 1)
    found = [
        np.flatnonzero(matrix[start : start + step] != 0) + start * width
        for start in range(0, max(len(matrix), 1), step)
    ]
    rows, columns = np.divmod(np.concatenate(found), width)
    return rows, columns, matrix[rows, columns].astype(float)


def numeric_matrix(matrix: Any, name: str) -> Any:
    """A sparse matrix or an array of real numbers, with NaN for every kind of missing value."""
    try:
        if isinstance(matrix, pd.DataFrame) and is_sparse_table(matrix):
            matrix = matrix.sparse.to_coo()
        elif np.ma.isMaskedArray(matrix):
            matrix = np.ma.filled(matrix.astype(float), np.nan)
        elif not sparse.issparse(matrix):
            matrix = np.asarray(matrix)
            if matrix.dtype.kind == "O":
                matrix = np.where(pd.isna(matrix), np.nan, matrix).astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers only: {error}.") from None
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, but its type is {matrix.dtype}.")
    return matrix


def is_sparse_table(table: pd.DataFrame) -> bool:
    """Whether every column is a pandas sparse array that leaves out zeros."""
    return table.shape[1] > 0 and all(
        isinstance(dtype, pd.SparseDtype) and dtype.fill_value in (0,) for dtype in table.dtypes
    )


def node_attributes(graph: Any, wanted: list[str]) -> pd.DataFrame:
    """A table of a graph's node attributes. A node that lacks one has a missing value."""
    if graph_library(graph) == "networkx":
        known = {name for _, attributes in graph.nodes(data=True) for name in attributes}
        columns = {name: [value for _, value in graph.nodes(data=name)] for name in wanted}
    else:
        known = set(graph.vs.attributes())
        columns = {name: graph.vs[name] for name in wanted if name in known}
    if absent := [name for name in wanted if name not in known]:
        raise ValueError(
            f"The graph has no node attribute {', '.join(map(repr, absent))}. "
            f"It has: {', '.join(sorted(map(repr, known))) or 'none'}."
        )
    return pd.DataFrame({name: exact_column(values) for name, values in columns.items()})


def _graph_entries(
    n: int, ends: list[Any], weights: list[Any], names: pd.Index | None, graph: Any
) -> Entries:
    pairs = np.array(ends, np.int64).reshape(-1, 2)
    given = np.array([1 if weight is None else weight for weight in weights], object)
    values = numeric_matrix(given, "The graph's weight attribute")
    return Entries((n, n), pairs[:, 0], pairs[:, 1], values, names, graph.is_directed())
