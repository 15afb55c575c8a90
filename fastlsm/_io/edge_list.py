"""Ties from a table with one row a tie."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .common import File, Ties, count, examples
from .grid import Grid
from .names import (
    ROLE_NAMES,
    WEIGHT_NAMES,
    default_names,
    endpoint_columns,
    find_column,
    plain,
)
from .values import to_weights


@dataclass(frozen=True)
class Columns:
    """The columns of an edge list that the user named."""

    source: str | int | None
    target: str | int | None
    weight: str | int | None


def read_edge_list(file: File, grid: Grid, wanted: Columns) -> Ties:
    if grid.codes.shape[1] < 2:
        raise file.error(
            f"it has one column, but a tie needs two nodes. Set {file.option('delimiter')}."
        )
    header = file.header
    if header is None:
        header = _has_header(file, grid, wanted)
        role = "a header" if header else "a tie"
        file.note(f"the first row ({examples(grid.row(0))}) is {role} ({file.option('header')}).")
    names = grid.row(0) if header else default_names(grid.codes.shape[1])
    body = grid.codes[int(header) :]
    if header and (repeated := (body == grid.codes[0]).all(axis=1)).any():
        file.note(f"skipped {count(repeated.sum(), 'repeat')} of the header.")
        body = body[~repeated]
    if not len(body):
        raise file.error(f"it lists no ties. Check the file and {file.option('header')}.")

    if not header and wanted.weight is None and _is_ragged(grid):
        raise file.error(
            "its rows differ in length, as in an adjacency list. Write one tie a row, or set the "
            "weight option to none to read only the first two columns."
        )

    source, target = _endpoints(file, names, wanted)
    if header and wanted.source is None and wanted.target is None:
        _refuse_doubtful_endpoints(file, names, source, target)
    others = [column for column in range(len(names)) if column not in (source, target)]
    if wanted.weight is not None:
        unweighted = str(wanted.weight).lower() == "none"
        weight = None if unweighted else find_column(file, names, wanted.weight, "weight")
    elif header:
        named = (c for name in WEIGHT_NAMES for c in others if plain(names[c]) == name)
        weight = next((c for c in named if _holds_weights(grid, body[:, c], names[c])), None)
    else:
        weight = next((c for c in others[:1] if _holds_weights(grid, body[:, c], "")), None)
    weighted = "" if weight is None else f", weighted by {names[weight]!r}"
    file.note(
        f"ties run from {names[source]!r} to {names[target]!r}{weighted} "
        "(the source, target and weight options)."
    )
    if ignored := [names[column] for column in others if column != weight]:
        file.note(f"ignored {count(len(ignored), 'column')}: {examples(ignored)}.")

    pairs = body[:, [source, target]]
    blank = grid.is_blank[pairs]
    positions = np.zeros(pairs.shape, dtype=np.int64)
    positions[~blank], used = pd.factorize(pairs[~blank])
    complete = ~blank.any(axis=1)
    if not complete.any():
        raise file.error("no row names two nodes. Check the source and target options.")
    if not complete.all():
        alone = examples(grid.words[pairs[~complete][~blank[~complete]]])
        file.note(f"{count((~complete).sum(), 'row')} without a second node gave no tie: {alone}.")
    weights = np.ones(complete.sum())
    if weight is not None:
        weights = cell_weights(file, grid, body[complete, weight], "set the weight option to none")
        if (absent := np.isnan(weights)).any():
            file.note(f"kept {count(absent.sum(), 'tie')} with a missing weight.")
            weights[absent] = 1
    ids = grid.words[used]
    if (alike := ids.str.lower().duplicated(keep=False)).any():
        file.note(f"ids that differ in letter case are different nodes: {examples(ids[alike])}.")
    return Ties(ids, positions[complete, 0], positions[complete, 1], weights, "list")


def _refuse_doubtful_endpoints(file: File, names: list[str], source: int, target: int) -> None:
    """Catch `ego,friend1,friend2` and `contact_id,person_a,person_b`."""

    def stem(column: int) -> str:
        return re.sub(r"([0-9]+|[\W_][a-z])$", "", names[column].lower())

    if target + 1 < len(names) and stem(source) != stem(target) == stem(target + 1) != "":
        raise file.error(
            f"{names[target]!r} and {names[target + 1]!r} both seem to name nodes. Write one tie "
            "a row, or set the source and target options."
        )


def cell_weights(file: File, grid: Grid, codes: np.ndarray, remedy: str) -> np.ndarray:
    """The cells as numbers, NaN where missing."""
    used = np.zeros(len(grid.words), dtype=bool)
    used[codes] = True
    values = np.full(len(used), np.nan)
    values[used] = to_weights(grid.words[used])
    if (stray := used & np.isnan(values) & ~grid.is_missing).any():
        raise file.error(
            f"found {examples(grid.words[stray])} in place of a number. Correct it, or {remedy}."
        )
    return values[codes]


def _is_ragged(grid: Grid) -> bool:
    """Whether rows differ in length by more than an optional weight."""
    return grid.codes.shape[1] > 3 and grid.is_blank[grid.codes[:, 2:]].all(axis=1).any()


def _holds_weights(grid: Grid, codes: np.ndarray, name: str) -> bool:
    return plain(name) == "weight" or bool((grid.is_number | grid.is_missing)[codes].all())


def _has_header(file: File, grid: Grid, wanted: Columns) -> bool:
    first = grid.row(0)
    if endpoint_columns(first) is not None or first[0] == "" or "weight" in map(plain, first[1:]):
        return True
    if len(grid.codes) == 1 and len(first) > 3:
        return True
    named = [name for name in vars(wanted).values() if isinstance(name, str)]
    if any(name in first and not name.isdecimal() for name in named):
        return True
    ends = grid.codes[1:, :2]
    if grid.is_number[grid.codes[0, :2]].any() or np.isin(grid.codes[0, :2], ends).any():
        return False
    if grid.has_heading_over_numbers() or any(plain(name) in WEIGHT_NAMES for name in first[2:]):
        return True
    # A pair such as person1, person2 names columns, unless the ids below look the same.
    twins = re.fullmatch(r"(.+)(?:1\n(?:\1)2|[ _.]a\n\1[ _.]b)", "\n".join(first[:2]).lower())
    below = grid.words[ends[:100].ravel()]
    if twins is not None:
        return not any(word.lower().startswith(twins[1]) for word in below)
    if any(plain(name).removesuffix("id") in ROLE_NAMES for name in first[:2]):
        return True
    # Two words that never recur are a header, or a pair cut off from the rest of the network.
    if len(ends) > 2 and (np.bincount(ends.ravel())[ends] > 1).any(axis=1).mean() > 0.9:
        raise file.error(
            f"the first row ({examples(first)}) could be a header or a tie. Set "
            f"{file.option('header')} to true or false, or name the columns source and target."
        )
    return False


def _endpoints(file: File, names: list[str], wanted: Columns) -> tuple[int, int]:
    start = int(names[0] == "" and len(names) > 2)
    source, target = endpoint_columns(names) or (start, start + 1)
    if wanted.source is not None:
        source = find_column(file, names, wanted.source, "source")
    if wanted.target is not None:
        target = find_column(file, names, wanted.target, "target")
    if wanted.target is None and plain(names[target]) == "weight":
        raise file.error("it has no column of targets. Add one, or set the target option.")
    if source == target:
        raise file.error(
            f"both ends of a tie are column {names[source]!r}. Set the source and target "
            "options to different columns."
        )
    return source, target
