"""Which column of a list of ties says whether, or how strongly, a pair is tied."""

from dataclasses import replace

import numpy as np

from ..common.file import File
from ..common.grid import cell_numbers
from ..common.messages import count, examples
from ..common.names import WEIGHT_NAMES, is_trait_name, is_wave_or_group, plain
from ..common.splits import count_distinct
from ..common.ties import Ties
from .columns import Column

CENSUS = 0.9  # of all pairs


def choose_weight(file: File, others: list[Column], header: bool, census: bool) -> Column | None:
    """The column that says whether, or how strongly, a pair is tied.

    In a `census`, which lists nearly every pair, any column with zeros could say so.
    """
    named = [c for name in WEIGHT_NAMES for c in others if plain(c.name) == name]
    named = [c for c in named if c.is_numeric or c.is_flag or plain(c.name) == "weight"]
    deciding = [column for column in others if _could_decide(column, census)]
    if named and (plain(named[0].name) == "weight" or not deciding):
        return named[0]
    if len(deciding) > 1:
        raise file.error(
            f"each of {examples((c.name for c in deciding), 8)} could say which pairs are tied. "
            "Set the weight option to one of them, or to none if every row is a tie."
        )
    if deciding:
        if not (census or any(column is deciding[0] for column in named)) and header:
            file.doubt(
                f"rows with 0 or no in {deciding[0].name!r} are taken as no tie. If every row is a "
                "tie, set the weight option to none."
            )
        return deciding[0]
    third = [c for c in others if c.index == 2 and c.is_numeric and not header]
    is_time = third and third[0].rises and len(third[0].codes) > 5
    return third[0] if third and not is_time else None


def _could_decide(column: Column, census: bool) -> bool:
    """Whether it has zeros for some pairs and not for others, and is no time or wave."""
    varies = _has_zeros(column) and not column.grid.is_zero[column.codes].all()
    return (
        (column.is_flag or census)
        and varies
        and not (column.rises or is_wave_or_group(column.name))
    )


def choose_counts(file: File, others: list[Column], keys: list[Column]) -> Column | None:
    """The column of counts. None if the `keys` of a tie repeat: each row is then one contact."""
    whole = [column for column in others if column.is_whole]
    repeats = count_distinct(*(key.codes for key in keys)) < len(keys[0].codes)
    likely = list(filter(_could_count, whole))
    if repeats or not likely:
        if whole := likely if repeats else whole:
            file.doubt(
                f"each row counts as one contact. If {examples(c.name for c in whole)} holds "
                "counts, set the weight option to it, and otherwise to none."
            )
        return None
    if len(likely) > 1:
        raise file.error(
            f"each of {examples((c.name for c in likely), 8)} could hold the counts. Set the "
            "weight option to one of them."
        )
    return likely[0]


def choose_values(file: File, others: list[Column]) -> Column | None:
    """The column of ratings or amounts: one that is named for them, or the only one possible."""
    noun = file.support.noun
    for name in (noun, f"{noun}s", *WEIGHT_NAMES):
        for column in others:
            if plain(column.name) == name and not column.is_flag:
                return column
    numeric = [c for c in others if len(c.values) and c.is_numeric and not c.is_flag]
    likely = [c for c in numeric if _could_count(c) and not is_trait_name(c.name)]
    if len(likely) == 1:
        return likely[0]
    if numeric:
        raise file.error(
            f"the values do not show whether {examples((c.name for c in likely or numeric), 8)} "
            f"holds the {noun}s. Set the weight option to the column that does."
        )
    return None


def _could_count(column: Column) -> bool:
    """Times rise, and years lie far from 0."""
    numbers = column.grid.numbers[column.values]
    least, most = np.nanmin(numbers), np.nanmax(numbers)
    return (
        not (column.rises or is_wave_or_group(column.name)) and not least > 5 * (most - least) + 20
    )


def _has_zeros(column: Column) -> bool:
    zeros = column.grid.is_zero[column.values]
    return bool(zeros.any() and (column.is_numeric or column.is_flag))


def is_census(ties: Ties, rows: int, relations: int) -> bool:
    """Whether nearly every pair has a row, in every relation."""
    n = len(ties.ids)
    pairs = ties.split * (n - ties.split) if ties.split else n * (n - 1) / 2
    return n > 4 and rows >= CENSUS * pairs * relations


def read_weights(file: File, column: Column, rows: np.ndarray) -> np.ndarray:
    """A blank is a plain tie, except among values or in a column that says whether there is one."""
    grid, codes = column.grid, column.codes[rows]
    coded = file.missing.mask(grid.words, [column.name], ties=True)
    place = f"column {column.name!r}" if file.support.valued else None
    weights = cell_numbers(file, grid, codes, coded, place, "set the weight option to none")
    blank = np.isnan(weights) & ~coded[codes]
    if file.support.valued or not blank.any():
        return weights
    if not (column.is_flag and grid.is_zero[column.values].any()):
        file.note(f"kept {count(blank.sum(), 'tie')} with a missing weight.")
        weights[blank] = 1
    return weights


def with_unknown_pairs(file: File, ties: Ties, flag: Column, rows: np.ndarray) -> Ties:
    """`flag` is true for the rows that list an unobserved pair, as statnet's column na is."""
    unknown = flag.grid.numbers[flag.codes[rows]] == 1
    file.note(f"{flag.name!r} marks {count(unknown.sum(), 'row')} as unobserved.")
    return replace(ties, weight=np.where(unknown, np.nan, ties.weight))
