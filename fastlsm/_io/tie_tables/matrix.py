"""Ties from an adjacency matrix: a grid of cells, Matrix Market or .npz."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..common.file import File
from ..common.grid import Grid, cell_numbers
from ..common.messages import examples
from ..common.names import TOTAL_NAMES, endpoint_columns, plain
from ..common.ties import Ties, numbering, only_counts
from ..common.values import loose

ASK = "Set the layout option to matrix or edges."
IF_TWO_MODES = "If it is a two-mode network, set the two_mode option."


def is_matrix(file: File, grid: Grid) -> bool:
    """Tell a matrix from an edge list, and refuse a grid that could be either."""
    if grid.codes.shape[1] < 2 or endpoint_columns(grid.row(0)) is not None:
        return False
    if file.two_mode:
        flags = grid.is_empty | (grid.numbers == 1)
        only_flags = grid.codes.shape[1] > 2 and flags[grid.codes[1:1000, 1:]].all()
        return bool(only_flags) or _is_mostly_zeros(grid)
    if (margins := _margins(file, grid)) is not None:
        top, left = margins
        if top and left and _same_labels(grid):
            return True
        body = grid.codes[top:, left:]
        if grid.is_word[body].mean() < 0.1:
            no_loops = grid.is_empty[body.diagonal()].all()
            worded = not grid.is_number[grid.codes[0]].all()
            few_values = len(np.unique(body)) <= max(3, min(len(body) / 2, 12))
            if (len(body) > 3 and (no_loops or few_values)) or (no_loops and worded):
                return True
            if no_loops or len(body) > 3 or not (top or left):
                raise file.error(f"it could be an adjacency matrix or an edge list. {ASK}")
    return False


def refuse_rectangle(file: File, grid: Grid) -> None:
    if _is_mostly_zeros(grid) and endpoint_columns(grid.row(0)) is None and not file.two_mode:
        height, width = grid.codes.shape
        raise file.error(
            f"it looks like a matrix, but its {height:,} rows and {width:,} columns do not make "
            "a square of numbers. Give each node one row and one column, or set the layout option "
            f"to edges. {IF_TWO_MODES}"
        )


def refuse_extra_columns(file: File, grid: Grid) -> None:
    """A square of zeros and ones with columns after it, and no labels to tell which is which."""
    height, width = grid.codes.shape
    if file.two_mode or not width - 3 <= height <= width:
        return
    top = int(grid.is_word[grid.codes[0]].mean() > 0.5)
    if not 3 <= (n := height - top) < width:
        return
    square, extra = grid.codes[top:, :n], grid.codes[top:, n:]
    is_flag = grid.is_zero | (grid.numbers == 1)
    no_loops = grid.is_zero[square.diagonal()].all()
    if no_loops and is_flag[square].all() and not (is_flag | grid.is_missing)[extra].all():
        raise file.error(
            f"its first {n:,} columns are a matrix, but the rest ({examples(grid.row(0)[n:])}) are "
            "not. Move labels to the first column, and anything else to the node table."
        )


def _is_mostly_zeros(grid: Grid) -> bool:
    """A wide table of numbers that are mostly 0 is a matrix, though it need not be square."""
    cells = grid.codes[1:1000, 1:]
    if grid.codes.shape[1] <= 4 or not cells.size:
        return False
    empty = grid.is_empty[cells]
    numeric = (empty | grid.is_number[cells]).mean() > 0.9
    return bool(numeric and (empty.mean(axis=0) > 0.2).mean() > 0.8)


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
    gap = grid.is_blank[first[0]] and not grid.is_blank[grid.codes.diagonal()].all()
    gap = gap or grid.is_word[first[0]]
    labelled = grid.is_word[first[1:]].mean() > 0.5 or (distinct and (gap or counted))
    if grid.is_blank[first[0]] and distinct and width > 4:
        labelled = labelled or _same_labels(grid)
    return int(labelled), int(labelled)


def read_matrix(file: File, grid: Grid) -> Ties:
    if file.two_mode:
        return _read_rectangle(file, grid)
    if (margins := _margins(file, grid)) is None:
        height, width = grid.codes.shape
        raise file.error(
            f"its {height:,} rows and {width:,} columns do not make a square matrix. Give each "
            f"node one row and one column, or check {file.option('header')}. {IF_TWO_MODES}"
        )
    top, left = margins
    corners = grid.words[[grid.codes[0, -1], grid.codes[-1, 0]]]
    if top and left and all(plain(label) in TOTAL_NAMES for label in corners):
        file.note(f"skipped the last row and column, {corners[0]!r}.")
        grid = replace(grid, codes=grid.codes[:-1, :-1])
    body = grid.codes[top:, left:]
    ids = numbering(len(body))
    if top:
        ids = grid.words[grid.codes[0, left:]]
    if left:
        columns, ids = ids, grid.words[grid.codes[top:, 0]]
    _check_labels(file, ids, "; without labels, rows and columns must be equally many")
    if top and left:
        body = body[:, _column_order(file, ids, columns)]
    ties = Ties(ids, *nonzero_cells(file, grid, body, top, left), "matrix")
    return replace(ties, labels="counters" if top or left else "none") if only_counts(ids) else ties


def _read_rectangle(file: File, grid: Grid) -> Ties:
    top = int(_are_labels(grid, grid.codes[0, 1:]) if file.header is None else file.header)
    first = grid.codes[top:, 0]
    left = int(_are_labels(grid, first))
    if top and not left and len(set(first)) == len(first) > 4 and not grid.is_zero[first].any():
        left = 1  # ids under a heading, which a line of counts would hardly be
        if not (grid.numbers[first] > np.nanmax(grid.numbers[grid.codes[1:, 1:]], initial=0)).all():
            file.doubt(
                f"the numbers under {grid.row(0)[0]!r} are read as the rows' labels. If they are "
                "ties, add a column of labels. If not, leave their heading blank."
            )
    if not (body := grid.codes[top:, left:]).size:
        raise file.error(f"its matrix has no cells. Check {file.option('header')}.")
    rows = grid.words[grid.codes[top:, 0]] if left else numbering(len(body))
    columns = grid.words[grid.codes[0, left:]] if top else numbering(body.shape[1])
    if _is_total(grid.numbers[body].T):
        file.note(f"skipped the last column, {columns[-1]!r}, which totals the others.")
        body, columns = body[:, :-1], columns[:-1]
    if _is_total(grid.numbers[body]):
        file.note(f"skipped the last row, {rows[-1]!r}, which totals the others.")
        body, rows = body[:-1], rows[:-1]
    for labels in (rows, columns):
        _check_labels(file, labels)
    _check_columns(file, grid.numbers[body], columns)
    source, target, weight = nonzero_cells(file, grid, body, top, left)
    given = rows.append(columns), source, target + len(rows), weight
    return Ties(*given, "matrix", "counters" if top or left else "none", split=len(rows))


def _are_labels(grid: Grid, line: np.ndarray) -> bool:
    """Words are. So are numbers that count up, or that all differ beside a blank corner."""
    if not len(line) or grid.is_word[line].mean() > 0.5:
        return bool(len(line))
    if grid.is_blank[grid.codes[0, 0]]:
        return len(set(line)) == len(line) and not grid.is_missing[line].any()
    return len(line) > 3 and bool((np.diff(grid.numbers[line]) == 1).all())


def _is_total(lines: np.ndarray) -> bool:
    """Whether the last of the lines is the sum of the others."""
    sums = np.nansum(lines[:-1], axis=0)
    return min(lines.shape) > 2 and sums.max() > 1 and np.allclose(np.nan_to_num(lines[-1]), sums)


def _check_columns(file: File, cells: np.ndarray, columns: pd.Index) -> None:
    """An id or an age would pass for a column that is tied to every row."""
    full = (cells > 0).all(axis=0) & (cells > 1).any(axis=0)
    if len(cells) > 4 and full.any() and not full.all() and (cells[:, ~full] > 0).mean() < 0.5:
        file.doubt(
            f"every row has a number under {examples(columns[full])}, which is read as a tie. If "
            "that describes the rows, move it to the node table."
        )


def _check_labels(file: File, ids: pd.Index, advice: str = "") -> None:
    if not ids.is_unique or "" in ids:
        raise file.error(
            f"the matrix has repeated or blank labels ({examples(ids[ids.duplicated()].unique())})."
            f" Give each node one label{advice}."
        )


def nonzero_cells(
    file: File, grid: Grid, body: np.ndarray, top: int, left: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows, columns and values of those that are not 0."""
    labels = (("no", "row"), ("column", "row and column"))[top][left]
    file.note(f"read as a matrix with {labels} labels (the layout and header options).")
    coded = file.missing.mask(grid.words, [], ties=True)
    place = "the matrix" if file.support.valued else None
    values = cell_numbers(file, grid, body, coded, place, "set the layout option to edges")
    source, target = np.nonzero(values)
    return source, target, values[source, target]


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
        f" Give both the same nodes. {IF_TWO_MODES}"
    )
