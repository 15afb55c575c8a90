"""The tables of a file that may hold pair covariates."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .common import File
from .excel import excel_grid, sheet_names
from .grid import Grid, frame_grid
from .node_table import open_node_table
from .packages import TABLE_FORMATS, open_typed_table, tie_grid
from .r_files import RObject, matrix_cells, object_table, pair_objects
from .text import find_format, read_bytes


def pair_sources(file: File, wanted: Collection[str]) -> dict[str, Grid | np.ndarray | None]:
    """Each under the name that it has if it is a matrix. An array is a matrix without labels."""
    data, stem = read_bytes(file), file.path.name.partition(".")[0]
    form = find_format(file, data)
    if form == "r":
        objects = pair_objects(file, data, wanted)
        return {
            name: None if found is None else _from_r(file, found) for name, found in objects.items()
        }
    if form in TABLE_FORMATS:
        return {stem: tie_grid(file, open_typed_table(file, data, form))}
    if form == "excel":
        with file.parsing("an Excel workbook"):
            sheets = [name for name in sheet_names(data) if name in wanted]
        if sheets:
            return {name: excel_grid(replace(file, sheet=name), data) for name in sheets}
    del data  # a large file is held only once
    opened = open_node_table(replace(file, format=form))
    return {stem: opened if isinstance(opened, Grid) else frame_grid(file, opened.frame)}


def _from_r(file: File, found: RObject) -> Grid | np.ndarray:
    if found.is_bare_matrix:
        return matrix_cells(file, found)
    return tie_grid(file, object_table(file, found))
