"""The statistics of each term. The names are ergm's."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._data.codecs import POOLED, Codec, as_numbers, level_key, without_stray_words
from .._data.covariates import Encoding, table_column
from .._data.inference import hashable
from .._data.network import Network
from .statistics import Comparison, DenseMatrix, SparseMatrix, Statistic, Sum

MOST_MATCHED_LEVELS = 2**24  # which float32 tells apart
LARGEST = 1e15


class Term(NamedTuple):
    kind: str
    argument: str
    text: str


@dataclass(frozen=True)
class Column:
    """A covariate as the user gave it, and how the fit codes it."""

    place: int
    given: pd.Series
    codec: Codec

    @classmethod
    def of(cls, table: Any, place: int, encoding: Encoding) -> "Column":
        """`table` is that of the covariate's own mode."""
        own = place - encoding.modes[place] * (encoding.count - encoding.of_columns)
        if sparse.issparse(table):
            given = pd.Series(sparse.csc_array(table)[:, [own]].toarray()[:, 0], dtype=float)
        else:
            given = table_column(table, own)
        if not hashable(given):
            raise ValueError(f"No term can use {encoding.names[place]!r}, which holds lists.")
        return cls(place, given.rename(encoding.names[place]), encoding[place])

    def cleaned(self) -> pd.Series:
        with warnings.catch_warnings(action="ignore"):  # coding it has warned of the same words
            return without_stray_words(self.given) if self.codec.numeric else self.given

    def levels(self, keys: tuple[str, ...] | None = None) -> tuple[np.ndarray, tuple[str, ...]]:
        """Each node's place among `keys`, by default its own levels. NaN is missing, -1 unseen."""
        which, seen = pd.factorize(self.cleaned())
        spelled = pd.Index([self._level(level_key(value)) for value in seen], dtype=object)
        keys = tuple(sorted(set(spelled) - {""})) if keys is None else keys
        codes = np.where(spelled == "", np.nan, pd.Index(keys, dtype=object).get_indexer(spelled))
        return np.append(codes, np.nan)[which], keys

    def _level(self, key: str) -> str:
        """Spellings of one level are joined, but rare levels are not pooled."""
        level = self.codec.levels[self.codec.codes[key]] if key in self.codec.codes else POOLED
        return key if level == POOLED else level_key(level)

    def numbers(self, term: str) -> np.ndarray:
        """Its values in their own units, or 0 and 1 if it has two levels that are words."""
        numbers = None if self.given.dtype.kind in "mM" else as_numbers(self.cleaned())
        if numbers is None and self.codec.kind == "binary":
            numbers = self.codec.encode(self.given)[0].astype(float)
        if numbers is None:
            raise ValueError(
                f"{term} needs numbers, but the covariate {self.given.name!r} holds other values. "
                "Turn them into numbers, or use nodematch."
            )
        require_moderate(numbers, term)
        return numbers


def _nodematch(term: Term, column: Column, directed: bool) -> list[Statistic]:
    codes, keys = column.levels()
    if len(keys) > MOST_MATCHED_LEVELS:
        raise ValueError(f"{term.text} has over {MOST_MATCHED_LEVELS:,} levels, the limit.")
    sizes = np.bincount(_known(codes, term).astype(np.int64)).astype(float)
    mean = sizes @ (sizes - 1) / (sizes.sum() * (sizes.sum() - 1))
    missing = _pairs_with_gaps(codes, directed)
    return [Comparison(term.kind, term.text, column.place, codes, float(mean), missing, keys=keys)]


def _absdiff(term: Term, column: Column, directed: bool) -> list[Statistic]:
    values = column.numbers(term.text)
    ranked = _known(values, term)
    count = len(ranked)
    mean = 2 * (ranked - ranked[0]) @ (2 * np.arange(count) - count + 1) / (count * (count - 1))
    missing = _pairs_with_gaps(values, directed)
    return [Comparison(term.kind, term.text, column.place, values, float(mean), missing)]


def _sum(term: Term, column: Column, directed: bool) -> list[Statistic]:
    """A category gets a coefficient for each level but its first."""
    if term.kind != "nodecov" and not directed:
        raise ValueError(f"{term.text} needs directed=True. For undirected ties, use nodecov.")
    codec, names = column.codec, {0: term.text}
    if codec.kind == "grouping":
        raise ValueError(
            f"{term.text} would need a coefficient for each of very many levels. Use nodematch, "
            "or set the covariate's type to categorical or continuous."
        )
    if codec.kind == "categorical" and codec.width > 1:
        levels = list(enumerate(codec.levels))[1:]
        names = {place: f"{term.kind}({term.argument}={level})" for place, level in levels}
    found: list[Statistic] = []
    for level, name in names.items():
        values = node_values(term.kind, name, column, level)
        mean = float(_known(values, term).mean())
        one_end = int(np.isnan(values).sum()) * (len(values) - 1)
        missing = _pairs_with_gaps(values, directed) if term.kind == "nodecov" else one_end
        found.append(Sum(term.kind, name, column.place, values, mean, missing, level))
    return found


NODE_TERMS: dict[str, Callable[[Term, Column, bool], list[Statistic]]] = {
    "nodematch": _nodematch,
    "absdiff": _absdiff,
    "nodecov": _sum,
    "sendercov": _sum,
    "receivercov": _sum,
}
KINDS = (*NODE_TERMS, "edgecov")


def node_values(
    kind: str, name: str, column: Column, level: int, keys: tuple[str, ...] = ()
) -> np.ndarray:
    """The values that a statistic holds, for fitted nodes or new ones."""
    if kind == "nodematch":
        return column.levels(keys)[0]
    if kind != "absdiff" and column.codec.kind == "categorical":
        with warnings.catch_warnings(action="ignore"):
            return column.codec.encode(column.given)[level].astype(float)
    return column.numbers(name)


def of_one_mode(term: Term, column: Column, network: Network, mode: int) -> list[Statistic]:
    """In two modes a pair has one value of a covariate, so the other mode's nodes get 0."""
    if term.kind != "nodecov":
        raise ValueError(
            f"With two_mode=True, the terms are nodecov and edgecov, not {term.text}. To compare "
            "a row with a column, give the comparisons as a matrix for edgecov."
        )
    nodes, found = network.modes[mode], []
    for each in _sum(term, column, False):
        values = np.pad(each.values, (nodes.start, network.n - nodes.stop))
        missing = int(np.isnan(values).sum()) * network.sizes[1 - mode]
        found.append(replace(each, values=values, missing=missing))
    return found


def edgecov(term: Term, matrix: Any, network: Network) -> Statistic:
    """`matrix` is this statistic's own, with zeros wherever there is no pair."""
    cells, copies = matrix.data if sparse.issparse(matrix) else matrix, 2 - network.directed
    require_moderate(cells, term.text)
    gaps = np.isnan(cells)
    missing = int(gaps.sum())
    if missing == copies * network.dyads:
        raise ValueError(f"{term.text} has no value for any pair.")
    cells[gaps] = mean = float(cells.sum(where=~gaps) / (copies * network.dyads - missing))
    kind = SparseMatrix if sparse.issparse(matrix) else DenseMatrix
    return kind(term.kind, term.text, term.argument, matrix, mean, missing // copies)


def _known(values: np.ndarray, term: Term) -> np.ndarray:
    """In order, so that sums do not depend on the order of the nodes."""
    known = np.sort(values[~np.isnan(values)])
    if len(known) < 2:
        raise ValueError(f"{term.text} has no value for any pair: its covariate is missing.")
    return known


def _pairs_with_gaps(values: np.ndarray, directed: bool) -> int:
    n, known = len(values), int(np.count_nonzero(~np.isnan(values)))
    return (n * (n - 1) - known * (known - 1)) // (2 - directed)


def require_moderate(values: np.ndarray, term: str) -> None:
    if ((values > LARGEST) | (values < -LARGEST)).any():
        raise ValueError(
            f"{term} has values that are infinite or beyond {LARGEST:g}. Rescale them, or use NaN "
            "for a missing one."
        )
