"""Checking the two columns that were taken for the ends of the ties."""

import numpy as np
import pandas as pd

from .common import File, count, examples
from .matrix import IF_TWO_MODES
from .roles import Column, Roster
from .values import folded


def check_unused(
    file: File, source: Column, target: Column, unused: list[Column], roster: Roster, named: bool
) -> None:
    """An unused column may be a better end than one in use, or a further one."""
    grid = source.grid
    ids = np.zeros(len(grid.words), bool)
    ids[source.values] = ids[target.values] = True
    worst = min(roster.knows(end.words).mean() for end in (source, target))
    for column in unused:
        if 4 * len(column.values) < min(len(source.values), len(target.values)) or column.rises:
            continue
        if worst < 0.5 and len(column.values) and roster.knows(column.words).mean() > worst + 0.3:
            file.doubt(
                f"the unused column {column.name!r} matches the node table better than "
                f"{source.name!r} or {target.name!r} does. Check the source and target options."
            )
        elif not named and len(column.values) > 4 and column.draws_on(ids, grid.is_missing):
            file.doubt(
                f"the unused column {column.name!r} seems to name nodes too. If it does, list it "
                f"beside {target.name!r} in the target option."
            )


def check_single_targets(file: File, source: Column, target: Column) -> None:
    sources, targets = (end.words[:1000] for end in (source, target))
    lists = targets[targets.str.contains("[,;|]")]
    if len(lists) > max(1, len(targets) / 10) and not sources.str.contains("[,;|]").any():
        file.doubt(
            f"{examples(lists, 2)} in {target.name!r} look like lists, but are read as single "
            f"nodes, since their parts are not spelled as in {source.name!r}."
        )


def check_spellings(file: File, ids: pd.Index, roster: Roster) -> None:
    """`ids` are one mode's. Spellings that the node table lists apart are surely different."""
    keys = folded(ids)
    twins = keys.duplicated(keep=False)
    if not twins.any():
        return
    alike, keys = ids[twins], keys[twins]
    absences = (~alike.isin(listed) for listed in roster.columns)
    unlisted = min(absences, key=np.count_nonzero, default=np.ones(len(alike), bool))
    if unlisted.any():
        first = alike[keys == keys[unlisted][0]]
        file.doubt(
            f"ids such as {examples(first)} are spelled almost alike, and are read as different "
            "nodes. If they are one node, spell it one way."
        )


def check_one_mode(file: File, source: Column, target: Column, named_as_ends: bool) -> None:
    fewer = min(len(source.values), len(target.values))
    shared = len(np.intersect1d(source.values, target.values, assume_unique=True))
    if fewer < 3 or len(source.codes) < 10:
        return
    if shared <= 0.05 * fewer:
        evidence = f"share {count(shared, 'id')}"
    elif _numbered_apart(source, target):
        evidence = "each count from the start, to very different totals"
    else:
        return
    problem = (
        f"{source.name!r} and {target.name!r} {evidence}, so one of them may hold no ids. "
        + IF_TWO_MODES
    )
    if not named_as_ends:
        raise file.error(
            f"{problem} To read it as one set of nodes, set the source and target options."
        )
    file.doubt(f"{problem} It is read as one set of nodes.")


def _numbered_apart(source: Column, target: Column) -> bool:
    """Whether the targets are all of 1 to m, and the sources all of 1 to at least twice that."""
    numbers = [end.grid.numbers[end.values] for end in (source, target)]
    whole = all(own.min() <= 1 and len(own) >= 0.95 * own.max() for own in numbers)
    return whole and len(numbers[0]) >= 2 * len(numbers[1]) >= 20
