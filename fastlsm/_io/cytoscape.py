"""Cytoscape's edge table, which has a tie's ends only within its name, as in "a (pp) b"."""

import re
from dataclasses import replace

import pandas as pd

from .common import File
from .grid import Grid, frame_grid
from .names import endpoint_columns

_TIE = re.compile(r"(.+) \((.+?)\) (.+)")
_BOOKKEEPING = ("SUID", "selected", "name", "shared name", "interaction", "shared interaction")


def with_ends_from_names(file: File, grid: Grid) -> Grid:
    """With the columns source, target and interaction, if it is such a table."""
    names = grid.row(0)
    column = next((name for name in ("name", "shared name") if name in names), None)
    if column is None or len(grid.codes) < 2 or endpoint_columns(names) is not None:
        return grid
    ties = []
    for cell in grid.words[grid.codes[1:, names.index(column)]]:
        if (parts := _TIE.fullmatch(cell)) is None:
            return grid
        ties.append((parts[1], parts[3], parts[2]))
    table = pd.DataFrame(ties, columns=["source", "target", "interaction"])
    for place, name in enumerate(names):
        if name not in _BOOKKEEPING:
            table[name] = grid.words[grid.codes[1:, place]]
    file.note(f"the ends of each tie are taken from {column!r}, as Cytoscape writes them.")
    return replace(frame_grid(file, table), delimiter=grid.delimiter, headed=True)
