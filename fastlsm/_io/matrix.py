"""Ties from an adjacency matrix: a grid of cells, Matrix Market or .npz."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse as sp

from .common import MAX_CELLS, MAX_NODES, File, Ties, examples, numbering
from .grid import Grid, check_archive
from .names import endpoint_columns
from .values import TRUTH_VALUES, cell_weights, loose, without_prefix

ASK = "Set the layout option to matrix or edges."


def is_matrix(file: File, grid: Grid) -> bool:
    """Tell a matrix from an edge list, and refuse a grid that could be either."""
    if grid.codes.shape[1] < 2 or endpoint_columns(grid.row(0)) is not None:
        return False
    if (margins := _margins(file, grid)) is not None:
        top, left = margins
        if top and left and _same_labels(grid):
            return True
        body = grid.codes[top:, left:]
        is_value = grid.is_number | grid.is_missing | grid.words.str.lower().isin(TRUTH_VALUES)
        if is_value[body].mean() > 0.9:
            no_loops = (grid.is_zero | grid.is_missing)[body.diagonal()].all()
            worded = not grid.is_number[grid.codes[0]].all()
            if (len(body) > 3 and (no_loops or len(np.unique(body)) <= 3)) or (no_loops and worded):
                return True
            if no_loops or len(body) > 3 or not (top or left):
                raise file.error(f"it could be an adjacency matrix or an edge list. {ASK}")
    return False


def refuse_rectangle(file: File, grid: Grid) -> None:
    """A wide table of numbers that are mostly 0 is a matrix, though not a square one."""
    (height, width), cells = grid.codes.shape, grid.codes[1:1000, 1:]
    if width <= 4 or not cells.size or endpoint_columns(grid.row(0)) is not None:
        return
    empty = (grid.is_zero | grid.is_missing)[cells]
    if (empty | grid.is_number[cells]).mean() > 0.9 and (empty.mean(axis=0) > 0.2).mean() > 0.8:
        raise file.error(
            f"it looks like a matrix, but its {height:,} rows and {width:,} columns do not make "
            "a square of numbers. A two-mode network is not read. Give each node one row and one "
            "column, or set the layout option to edges."
        )


def _same_labels(grid: Grid) -> bool:
    columns, rows = loose(grid.words[grid.codes[0, 1:]]), loose(grid.words[grid.codes[1:, 0]])
    return len(set(columns)) > max(1, len(columns) // 2) and set(columns) == set(rows)


def _margins(file: File, grid: Grid) -> tuple[int, int] | None:
    """How many rows and columns of labels leave a square, or None if no choice does."""
    height, width = grid.codes.shape
    if height == width + 1 and file.header is not False:
        return 1, 0
    if width == height + 1 and not file.header:
        return 0, 1
    if height != width:
        return None
    if file.header is not None:
        return int(file.header), int(file.header)
    first = grid.codes[0]
    distinct = len(set(first[1:])) == width - 1 and not grid.is_missing[first[1:]].all()
    counted = grid.row(0)[1:] == list(numbering(width - 1)) and width > 4
    is_word = ~(grid.is_number | grid.is_missing | grid.words.str.lower().isin(TRUTH_VALUES))
    gap = grid.is_blank[first[0]] and not grid.is_blank[grid.codes.diagonal()].all()
    gap = gap or is_word[first[0]]
    labelled = is_word[first[1:]].mean() > 0.5 or (distinct and (gap or counted))
    if grid.is_blank[first[0]] and distinct and width > 4:
        labelled = labelled or _same_labels(grid)
    return int(labelled), int(labelled)


def read_matrix(file: File, grid: Grid) -> Ties:
    if (margins := _margins(file, grid)) is None:
        height, width = grid.codes.shape
        raise file.error(
            f"its {height:,} rows and {width:,} columns do not make a square matrix, and a "
            "two-mode network is not read. Give each "
            f"node one row and one column, or check {file.option('header')}."
        )
    top, left = margins
    body = grid.codes[top:, left:]
    ids = numbering(len(body))
    if top:
        ids = grid.words[grid.codes[0, left:]]
    if left:
        columns, ids = ids, grid.words[grid.codes[top:, 0]]
    if not ids.is_unique or "" in ids:
        raise file.error(
            f"the matrix has repeated or blank labels ({examples(ids[ids.duplicated()].unique())})."
            " Give each node one label; without labels, rows and columns must be equally many."
        )
    if top and left:
        body = body[:, _column_order(file, ids, columns)]
    labels = (("no", "row"), ("column", "row and column"))[top][left]
    file.note(f"read as a matrix with {labels} labels (the layout and header options).")
    coded = file.missing.mask(grid.words, [], ties=True)
    values = cell_weights(file, grid, body, coded, "set the layout option to edges")
    source, target = np.nonzero(values)
    counters = without_prefix(ids)
    numbered = counters.equals(numbering(len(ids))) or list(counters) == [
        str(number) for number in range(len(ids))
    ]
    ties = Ties(ids, source, target, values[source, target], "matrix")
    return replace(ties, labels="counters" if top or left else "none") if numbered else ties


def _column_order(file: File, rows: pd.Index, columns: pd.Index) -> np.ndarray:
    for row_keys, column_keys in ((rows, columns), (loose(rows), loose(columns))):
        if column_keys.is_unique and set(row_keys) == set(column_keys):
            return column_keys.get_indexer(row_keys)
    # R writes the columns as V1, V2, ... or as syntactic names such as X7 and Ann.Lee.
    if all(
        column == f"V{number}" or re.sub(r"\W", ".", row) in (column, column.removeprefix("X"))
        for number, (row, column) in enumerate(zip(rows, columns, strict=True), 1)
    ):
        file.note("the columns are taken to be in the order of the rows.")
        return np.arange(len(rows))
    raise file.error(
        f"rows and columns have different labels ({examples(rows.symmetric_difference(columns))})."
        " Give both the same nodes; two-mode networks are not read."
    )


def read_matrix_market(file: File, text: str) -> Ties:
    data = re.sub(r"\n\s*\n", "\n", text.replace("\u00a0", " ").strip() + "\n").encode()
    with file.parsing("Matrix Market"):
        height, width, entries, _, _, symmetry = scipy.io.mminfo(io.BytesIO(data))
    _check_shape(file, (height, width))
    if entries > 2 * len(data):
        raise file.error(f"it is too short for the {entries:,} entries it claims. Export it again.")
    # SciPy would stop reading the weight 0,5 at the comma.
    with file.parsing("Matrix Market"):
        matrix = sp.coo_array(scipy.io.mmread(io.BytesIO(data.replace(b",", b"."))))
    if symmetry == "symmetric":
        return sparse_ties(file, sp.tril(matrix), undirected=True)
    return sparse_ties(file, matrix)


def read_npz(file: File, data: bytes) -> Ties:
    """A file from scipy.sparse.save_npz, or from numpy.savez with one array."""
    kind = "a matrix saved by scipy.sparse.save_npz or numpy.savez"
    check_archive(file, data, kind)
    with file.parsing(kind), np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        dense = arrays[arrays.files[0]] if len(arrays.files) == 1 else None
        shape = tuple(map(int, arrays["shape"])) if dense is None else dense.shape
    _check_shape(file, shape)
    with file.parsing(kind):
        matrix = sp.load_npz(io.BytesIO(data)) if dense is None else dense
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        matrix = sp.coo_array(matrix)
    return sparse_ties(file, matrix)


def _check_shape(file: File, shape: tuple[int, ...]) -> None:
    file.limit(max(shape, default=0), MAX_NODES, "nodes")
    if len(shape) == 2 and shape[0] != shape[1]:
        raise file.two_modes(f"{shape[0]:,} by {shape[1]:,}")
    if len(shape) != 2:
        raise file.error(f"the matrix has shape {shape}. Give each node one row and one column.")


def sparse_ties(file: File, matrix: Any, *, undirected: bool = False) -> Ties:
    _check_shape(file, matrix.shape)
    matrix = sp.coo_array(matrix)
    file.limit(matrix.nnz, MAX_CELLS, "cells")
    if matrix.dtype.kind not in "biuf":
        raise file.error(f"the matrix holds {matrix.dtype} values. Save it with real numbers.")
    ids, weight = numbering(matrix.shape[0]), matrix.data.astype(float)
    return Ties(
        ids, matrix.row, matrix.col, weight, "undirected" if undirected else "matrix", "none"
    )
