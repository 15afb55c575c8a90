"""What each column of a table of ties is for, judged by its values. Names only break ties."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TypeVar

import numpy as np
import pandas as pd

from .common import File, examples
from .grid import Grid
from .names import WEIGHT_NAMES, endpoint_columns, plain, stem
from .values import loose

T = TypeVar("T")

CLEAR_LEAD = 1.5  # of one pair of columns over the next
UNLIKELY = 1e-3
MOST_COMPARED = 40  # columns
_GROUPED = r"[0-9]+|[1-9][0-9]{0,2}(?:\.[0-9]{3})+"
_FLAGS = ("0", "1", "0.0", "1.0", "yes", "no", "y", "n", "true", "false")


@dataclass(frozen=True)
class Roster:
    """The columns of the node table that could hold its ids. They are read only if asked for."""

    read: Callable[[], list[pd.Index]] = list

    @cached_property
    def columns(self) -> list[pd.Index]:
        return self.read()

    def knows(self, words: pd.Index) -> np.ndarray:
        """Which of `words` are in the column that holds most of them."""
        found = (words.isin(ids) | loose(words).isin(ids) for ids in self.columns)
        return max(found, key=np.count_nonzero, default=np.zeros(len(words), bool))


@dataclass(frozen=True)
class Column:
    grid: Grid
    index: int
    name: str
    codes: np.ndarray

    @cached_property
    def values(self) -> np.ndarray:
        """The distinct words that are not missing."""
        seen = np.zeros(len(self.grid.words), bool)
        seen[self.codes] = True
        return np.flatnonzero(seen & ~self.grid.is_missing)

    @property
    def words(self) -> pd.Index:
        return self.grid.words[self.values]

    @property
    def is_numeric(self) -> bool:
        return bool(self.grid.is_number[self.values].all())

    @property
    def is_flag(self) -> bool:
        return 0 < len(self.values) <= 4 and bool(self.words.str.lower().isin(_FLAGS).all())

    @property
    def is_amount(self) -> bool:
        """Whether it holds fractions, which ids are not."""
        numbers = self.grid.numbers[self.values]
        return self.is_numeric and bool((numbers != np.floor(numbers)).any())

    @property
    def is_whole(self) -> bool:
        """Whether it could hold whole numbers alone. Between semicolons, 1.200 could be one."""
        if not (len(self.values) and self.is_numeric):
            return False
        if self.grid.delimiter == ";" and self.words.str.fullmatch(_GROUPED).all():
            return True
        return not self.is_amount

    @property
    def rises(self) -> bool:
        """As a time does, or the first column of a sorted list."""
        return len(self.values) > 2 and bool((np.diff(self.grid.numbers[self.codes]) >= 0).all())

    @property
    def counts_rows(self) -> bool:
        steps = np.diff(self.grid.numbers[self.codes])
        return len(steps) > 1 and bool((steps == 1).all())

    def draws_on(self, ids: np.ndarray, nobody: np.ndarray) -> bool:
        """Whether its cells look drawn from `ids`. Both arguments are masks of words.

        Ages can all be ids too, but they stay in one part of the ids' range. The chance that
        d random ids span a share s of it, or less, is about d s^(d - 1).
        """
        codes = self.codes[~nobody[self.codes]]
        inside = codes[ids[codes]]
        if self.is_flag or 2 * len(inside) < max(len(codes), 1):
            return False
        numbers = np.sort(self.grid.numbers[ids])
        if np.isnan(numbers[-1]):
            return True
        ranks = np.searchsorted(numbers, self.grid.numbers[np.unique(inside)])
        draws, span = min(len(inside), 3 * len(ranks)), (np.ptp(ranks) + 1) / len(numbers)
        return draws * min(1.1 * span, 1) ** (draws - 1) > UNLIKELY


def narrow(choices: Sequence[T], keep: Callable[[T], object], least: int = 1) -> Sequence[T]:
    """The choices that pass, unless too few do."""
    kept = [choice for choice in choices if keep(choice)]
    return kept if len(kept) >= least else choices


def choose_ends(
    file: File, columns: list[Column], roster: Roster, given: Sequence[Column] = ()
) -> tuple[Column, Column]:
    """The two columns that draw on one set of ids. `given` holds one of them, if it is known."""
    if len(columns) == 2:
        return columns[0], columns[1]
    named = endpoint_columns([column.name for column in columns])
    if named is not None and {c.index for c in given} <= {columns[end].index for end in named}:
        return columns[named[0]], columns[named[1]]

    def among(candidates: Sequence[Column], keep: Callable[[Column], object]) -> Sequence[Column]:
        known = {column.index for column in given}
        return narrow(candidates, lambda column: column.index in known or keep(column), 2)

    compared = columns[:MOST_COMPARED]
    compared += [column for column in given if column.index > compared[-1].index]
    candidates = among(compared, lambda column: len(column.values) and column.name)
    candidates = among(candidates, lambda column: not (column.is_flag or column.is_amount))
    if file.two_mode:
        candidates = among(candidates, lambda column: plain(column.name) not in WEIGHT_NAMES)
        candidates = among(candidates, lambda column: not column.counts_rows)
        if len(candidates) > 2:
            raise _undecided(file, [column.name for column in candidates])
        return candidates[0], candidates[1]
    matches = {column.index: roster.knows(column.words).sum() for column in candidates}
    candidates = among(
        candidates, lambda column: 3 * matches[column.index] >= max(matches.values())
    )
    pairs: Sequence[tuple[Column, Column]] = [
        pair
        for pair in combinations(candidates, 2)
        if all(column.index in (pair[0].index, pair[1].index) for column in given)
    ]

    best = max(map(_overlap, pairs))
    pairs = [pair for pair in pairs if CLEAR_LEAD * _overlap(pair) >= best]
    fewest = min(map(_loops, pairs))
    for evidence in (
        lambda pair: pair[0].is_numeric == pair[1].is_numeric,
        lambda pair: _loops(pair) <= fewest + 1,
        lambda pair: not any(column.counts_rows for column in pair),
        lambda pair: not any(plain(column.name) in WEIGHT_NAMES for column in pair),
        lambda pair: _are_twins(pair[0].name, pair[1].name),
    ):
        pairs = narrow(pairs, evidence)
    if len(pairs) > 1:
        choices = {column.index: column.name for pair in pairs for column in pair}
        raise _undecided(file, list(choices.values()))
    return pairs[0]


def _undecided(file: File, names: list[str]) -> ValueError:
    return file.error(
        f"the values do not show which of {examples(names, 8)} hold the two ends of a tie. Set the "
        "source and target options. The target may list several columns."
        + " If it is a matrix, set the layout option to matrix."
        * file.two_mode
    )


def _overlap(pair: tuple[Column, Column]) -> float:
    """The values that both hold, times their share of the values that either holds."""
    shared = len(np.intersect1d(pair[0].values, pair[1].values, assume_unique=True))
    return shared**2 / max(len(pair[0].values) + len(pair[1].values) - shared, 1)


def _loops(pair: tuple[Column, Column]) -> int:
    return int(np.count_nonzero(pair[0].codes == pair[1].codes))


def _are_twins(one: str, other: str) -> bool:
    """Such as person_a and person_b, or i and j."""
    unnamed = re.fullmatch(r"column_\d+", one)
    return not unnamed and (
        stem(one) == stem(other) != "" or (one, other) in (("i", "j"), ("u", "v"))
    )


def choose_weight(file: File, others: list[Column], header: bool, census: bool) -> Column | None:
    """The column that says whether, or how strongly, a pair is tied.

    In a `census`, which lists nearly every pair, any column with zeros could say so.
    """
    named = [c for name in WEIGHT_NAMES for c in others if plain(c.name) == name]
    named = [c for c in named if c.is_numeric or c.is_flag or plain(c.name) == "weight"]
    deciding = [c for c in others if (c.is_flag or census) and _has_zeros(c) and not c.rises]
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


def choose_counts(file: File, others: list[Column], keys: list[Column]) -> Column | None:
    """The column of counts. None if the `keys` of a tie repeat: each row is then one contact."""
    pairs = keys[0].codes
    for key in keys[1:]:
        pairs = pd.factorize(pairs)[0] * np.int64(len(key.grid.words)) + key.codes
    whole = [column for column in others if column.is_whole]
    repeats, likely = len(pd.unique(pairs)) < len(pairs), list(filter(_could_count, whole))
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


def _could_count(column: Column) -> bool:
    """Times rise, and years lie far from 0."""
    numbers = column.grid.numbers[column.values]
    least, most = np.nanmin(numbers), np.nanmax(numbers)
    return not column.rises and not least > 5 * (most - least) + 20


def _has_zeros(column: Column) -> bool:
    zeros = column.grid.is_zero[column.values]
    return bool(zeros.any() and (column.is_numeric or column.is_flag))
