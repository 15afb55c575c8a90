"""From columns of ids to nodes and ties."""

import numpy as np
import pandas as pd

from .common import File, Ties, count, examples
from .end_checks import check_spellings
from .roles import Column, Roster


def listed_ties(
    file: File, source: Column, targets: list[Column], nobody: np.ndarray, roster: Roster
) -> tuple[Ties, np.ndarray]:
    """The ties, with nodes in the order of first mention, and which cells of `targets` gave one."""
    grid = source.grid
    cells = np.column_stack([source.codes, *(target.codes for target in targets)])
    absent = nobody[cells]
    absent[:, 0] = grid.is_blank[source.codes]
    words = len(grid.words)
    if file.two_mode:  # an id that occurs in both modes is two nodes
        cells[:, 1:] += words
    cells[absent] = none = words * (1 + file.two_mode)
    mentions = np.concatenate([cells[:, 0], cells.ravel()]) if len(targets) > 1 else cells.ravel()
    used = pd.unique(np.concatenate([pd.unique(part) for part in np.array_split(mentions, 16)]))
    used = np.concatenate([used[used < words], used[(used >= words) & (used < none)]])
    position = np.zeros(none + 1, np.int32)
    position[used] = np.arange(len(used))

    complete = ~absent[:, 1:] & ~absent[:, :1]
    if not complete.any():
        raise file.error("no row names two nodes. Check the source and target options.")
    if (lone := ~complete.any(axis=1)).any():
        alone = examples(grid.words[cells[lone][~absent[lone]] % words])
        file.note(f"{count(lone.sum(), 'row')} without a second node gave no tie: {alone}.")
    sources = position[np.broadcast_to(cells[:, :1], complete.shape)[complete]]
    ids, split = grid.words[used % words], int((used < words).sum()) * file.two_mode
    if not grid.is_number[used % words].all():
        for mode in (ids[:split], ids[split:]):
            check_spellings(file, mode, roster)
    ends = sources, position[cells[:, 1:][complete]]
    ties = Ties(ids, *ends, np.broadcast_to(1.0, len(sources)), "list", split=split)
    return ties, complete.ravel()
