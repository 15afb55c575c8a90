"""Ties and covariates from a table with one row a respondent."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..common.file import Columns, File
from ..common.messages import examples
from ..common.repeats import merge_repeats
from ..common.ties import Ties
from ..common.values import are_among, convert_text_columns
from .columns import Column, Roster
from .layout import Layout
from .mentions import find_nobody, listed_ties, row_labels
from .nominations import spread_lists

LEAST_BLANK_ROWS = 10
IF_ABSENT = "If they were absent, remove their rows, or mark them with respondents (--respondents)."


def read_survey(file: File, table: Layout, wanted: Columns, roster: Roster) -> Ties:
    """Every nominee is a tie, and the other columns describe the respondent."""
    for option, is_set in (("layer", file.layer is not None), ("weight", wanted.names_weight)):
        if is_set:
            raise file.error(
                f"a table with several nominees in a row has no {option}s. Write one row a tie, "
                f"or leave out the {option} option."
            )
    file.note(
        f"each {table.source.name!r} is tied to those named in "
        f"{examples((column.name for column in table.targets), 8)} (the source and target options)."
    )
    key, nominees = spread_lists(table.source, table.targets)
    nobody = find_nobody(file, key, nominees, roster)
    nobody |= _padding(file, key, nominees, nobody)
    _check_words(file, key, nominees, nobody, roster)
    ties = listed_ties(file, key, nominees, nobody, roster)[0]
    if table.runs_to_source:
        file.note(f"ties run from {nominees[0].name!r} to {key.name!r}.")
        ties = replace(ties, source=ties.target, target=ties.source)
    elif not (key.grid.ragged or file.two_mode):  # an adjacency list need not give all a row
        ties = replace(
            ties, asked=are_among(ties.ids, row_labels(key, ~key.grid.is_blank[key.codes]))
        )
        _doubt_blank_rows(file, ties, row_labels(key, _kept_rows(file, key, table.traits)))
    return with_traits(file, ties, key, table.traits)


def _kept_rows(file: File, key: Column, traits: list[Column]) -> np.ndarray:
    """Those with an id that the where option will keep."""
    kept, by_name = ~key.grid.is_blank[key.codes], {column.name: column for column in traits}
    for wanted, name in file.where.columns_among(by_name).items():
        kept &= file.where.mask(wanted, by_name[name].cells())
    return kept


def _doubt_blank_rows(file: File, ties: Ties, respondents: pd.Index) -> None:
    """Where most name several, it is rarer to name nobody than to name one."""
    named = np.bincount(ties.source, minlength=len(ties.ids))[are_among(ties.ids, respondents)]
    none, one = np.bincount(named, minlength=2)[:2]
    if none >= max(LEAST_BLANK_ROWS, 2 * one) and np.median(named) > 1:
        file.doubt(
            f"{none:,} rows name nobody, and far fewer ({one:,}) name one. They count as asked. "
            + IF_ABSENT
        )


def with_traits(file: File, ties: Ties, key: Column, traits: list[Column]) -> Ties:
    """With the columns that describe each `key` as the nodes' attributes."""
    file.where.id_columns[file.path] = key.name
    traits = [c for c in traits if not (file.where.names(c.name) and len(np.unique(c.codes)) == 1)]
    if not traits:
        return replace(ties, survey=True)
    rows = ~key.grid.is_blank[key.codes]
    cells = {c.name or f"column_{c.index + 1}": c.cells(rows) for c in traits}
    ids = row_labels(key, rows)
    table, ids = merge_repeats(file, pd.DataFrame(cells, dtype=object), ids, key.name)
    table = convert_text_columns(file, table.set_axis(ids), key.grid.delimiter)
    table = table.reindex(ties.ids[: ties.split or None]).reset_index(drop=True)
    return replace(ties, attributes=table.reindex(range(len(ties.ids))), survey=True)


def _check_words(
    file: File, key: Column, nominees: list[Column], nobody: np.ndarray, roster: Roster
) -> None:
    """Where every id has a number in it, a nominee such as "unknown" is hardly a node."""
    if file.two_mode:
        return
    named = np.logical_or.reduce([column.holds for column in nominees])
    words = key.unlike_ids(named & ~key.holds & ~nobody)
    if len(words) and len(words := words[~roster.knows(words)]):
        file.doubt(
            f"the nominee {examples(words)} is read as a node. If it means nobody, list it in the "
            "missing option."
        )


def _padding(file: File, key: Column, nominees: list[Column], known: np.ndarray) -> np.ndarray:
    """Codes that are ids as well, but fill several places of one row, as a nominee would not."""
    grid = nominees[0].grid
    codes = np.sort(np.column_stack([column.codes for column in nominees]), axis=1)
    repeats = np.bincount(codes[:, 1:][codes[:, 1:] == codes[:, :-1]], minlength=len(grid.words))
    padding = grid.is_code & (repeats > 2)
    if key.groups is not None:
        for word in np.flatnonzero(padding).tolist():
            padding[word] = _pads_across_groups(key, key.groups, codes == word, word)
    unexpected = padding & ~known & ~grid.is_missing & ~file.missing.mask(grid.words, [])
    if unexpected.any():
        file.doubt(
            f"{examples(grid.words[unexpected])} pads the rows, and is read as nobody. The "
            "missing option confirms that."
        )
    return padding


def _pads_across_groups(key: Column, groups: np.ndarray, cells: np.ndarray, word: int) -> bool:
    """A popular person recurs in the rows of one group. A code also does so in the others."""
    repeated_in = np.unique(groups[cells.sum(axis=1) > 1])
    has_no_such_id = not np.isin(repeated_in, groups[key.codes == word]).all()
    return has_no_such_id or 2 * len(repeated_in) > len(np.unique(groups))
