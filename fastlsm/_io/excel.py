"""From a worksheet to a rectangle of text cells."""

import io
import re
import warnings
import zipfile
from typing import Any

import pandas as pd

from .._optional import require
from .common import File, examples
from .grid import Grid, split_text
from .names import plain
from .text import check_archive

_KIND = "an Excel workbook"


def excel_grid(file: File, data: bytes) -> Grid:
    require("openpyxl", "Reading Excel files")
    check_archive(file, data, _KIND)
    with file.parsing(_KIND), warnings.catch_warnings(action="ignore"):
        book = pd.ExcelFile(io.BytesIO(data), engine="openpyxl")
    with book:
        sheet = _choose_sheet(file, [str(name) for name in book.sheet_names])
        with file.parsing(_KIND), warnings.catch_warnings(action="ignore"):
            cells = book.parse(sheet, header=None, dtype=object, na_filter=False)
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                xml = archive.read(book.book[sheet]._worksheet_path).decode()
            _fill_merged(cells, xml)
    if blank := re.findall(
        r'<c [^>]*?r="(\w+)"[^>]*><f[^<]*(?:</f>)?(?:<v\s*/>|<v></v>)?</c>', xml
    ):
        file.doubt(
            f"the formulas in {examples(blank)} have no saved values, and are read as blank. Open "
            "the workbook in a spreadsheet program, and save it again."
        )
    return split_text(file, cells.iloc[file.skip_rows :].to_csv(header=False, index=False), ",")


def is_nodexl(data: bytes) -> bool:
    """Whether the workbook has NodeXL's two sheets, and so is its own node table."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        listing = (
            archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
        )
    return all(name in listing for name in (b'name="Edges"', b'name="Vertices"'))


def _choose_sheet(file: File, names: list[str]) -> str:
    if file.sheet is None:
        wanted = ("nodes", "vertices") if file.prefix else ("edges", "ties", "links")
        sheet = next((name for name in names if plain(name) in wanted), names[0])
        if len(names) > 1:
            file.note(f"read sheet {sheet!r} of {examples(names)} ({file.option('sheet')}).")
        return sheet
    choices = {str(number): name for number, name in enumerate(names, 1)} | {n: n for n in names}
    if str(file.sheet) not in choices:
        raise file.error(
            f"it has no sheet {str(file.sheet)!r}. Set {file.option('sheet')} to one of "
            f"{examples(names, 20)}."
        )
    return choices[str(file.sheet)]


def _fill_merged(cells: pd.DataFrame, xml: str) -> None:
    """A value merged down several rows holds for each. One merged across is only a title."""
    bounds: Any = require("openpyxl.utils", "Reading Excel files").range_boundaries
    for span in re.findall(r'<mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
        left, top, _, bottom = bounds(span)
        if top <= len(cells) and left <= cells.shape[1]:
            cells.iloc[top:bottom, left - 1] = cells.iloc[top - 1, left - 1]
