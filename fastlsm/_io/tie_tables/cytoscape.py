"""Cytoscape's edge table, which has a tie's ends only within its name, as in "a (pp) b"."""

import re
from dataclasses import replace

import pandas as pd

from ..common.file import File
from ..common.grid import Grid, without_subheadings
from ..common.messages import examples
from ..common.names import endpoint_columns, plain
from ..formats.delimited import frame_grid

_TIE = re.compile(r"(.+) \((.+?)\) (.+)")
_BOOKKEEPING = ("suid", "selected", "name", "sharedname", "interaction", "sharedinteraction")


def with_ends_from_names(file: File, grid: Grid) -> Grid:
    """With the columns source, target and interaction, if it is such a table."""
    names = grid.row(0)
    places = [place for place, name in enumerate(names) if plain(name) in ("name", "sharedname")]
    if not places or endpoint_columns(names) is not None:
        return grid
    body = without_subheadings(file.quietly(), grid)
    if not any(map(_TIE.fullmatch, grid.words[body[:5, places].ravel()])):
        return grid
    ties, unnamed = [], []
    for cells in grid.words.to_numpy(object)[body[:, places]]:
        if parts := next(filter(None, map(_TIE.fullmatch, cells)), None):
            ties.append((parts[1], parts[3], parts[2]))
        else:
            unnamed.append(cells[0])
    if len(unnamed) >= len(ties):
        return grid
    if unnamed:
        raise file.error(
            f"the name {examples(unnamed)} does not give a tie's ends, as the others do. Write it "
            "as source (interaction) target."
        )
    table = pd.DataFrame(ties, columns=["source", "target", "interaction"])
    for place, name in enumerate(names):
        if plain(name) not in _BOOKKEEPING:
            table[name] = grid.words[body[:, place]]
    file.note("the ends of each tie are taken from its name, as Cytoscape writes it.")
    return replace(frame_grid(file, table), delimiter=grid.delimiter, headed=True)
