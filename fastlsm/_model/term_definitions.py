"""From a term's text, such as "nodematch(caste)", to its statistics. The names are ergm's."""

import difflib
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._data.codecs import POOLED, Codec, as_numbers, level_key, without_stray_words
from .._data.covariates import Encoding, table_column
from .._data.inference import hashable
from .._data.labels import as_index, listing, locate
from .._data.network import Network
from .._data.pair_covariates import named_matrices, pair_matrices
from .._data.problem import Problem
from .._kernels.dispatch import MOST_COMPARISONS
from .statistics import Comparison, DenseMatrix, SparseMatrix, Statistic, Sum

MOST_COEFFICIENTS = 200
MOST_MATCHED_LEVELS = 2**24  # which float32 tells apart
LARGEST = 1e15

_TERM = re.compile(r"\s*(\w+)\s*\(\s*(.*?)\s*\)\s*", re.DOTALL)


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


def _of_one_mode(term: Term, column: Column, network: Network, mode: int) -> list[Statistic]:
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


def _edgecov(term: Term, matrix: Any, network: Network) -> Statistic:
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


def parse_terms(terms: Any) -> list[Term]:
    """The parameter `terms`, which may be a single one. Nothing in it is evaluated."""
    terms = [] if terms is None else [terms] if isinstance(terms, str) else terms
    if not isinstance(terms, Collection) or isinstance(terms, Mapping | set):
        raise ValueError(f"terms must be a list such as ['nodematch(caste)'], not {terms!r}.")
    parsed: list[Term] = []
    for text in terms:
        found = _TERM.fullmatch(text) if isinstance(text, str) else None
        if found is None or not found[2] or re.search(r"\)\s*\+\s*\w+\s*\(", found[2]):
            raise ValueError(
                f"Each of terms must be one term, written as name(column), not {text!r}. "
                f"The names are {listing(KINDS)}."
            )
        if found[1] not in KINDS:
            raise _unknown(f"There is no term {found[1]!r}", found[1], "terms", KINDS)
        argument = re.sub(r"""(?s)\A(['"])(.*)\1\Z""", r"\2", found[2])
        if any(term[:2] == (found[1], argument) for term in parsed):
            raise ValueError(f"terms lists {text!r} twice.")
        parsed.append(Term(found[1], argument, f"{found[1]}({argument})"))
    return parsed


def build_statistics(terms: list[Term], problem: Problem, pair_covariates: Any) -> list[Statistic]:
    network, encoding = problem.given, problem.encoding
    wanted = [term for term in terms if term.kind == "edgecov"]
    matrices = _pair_matrices(wanted, pair_covariates, problem)
    statistics: list[Statistic] = []
    for term in terms:
        if term.kind == "edgecov":
            statistics.append(_edgecov(term, matrices[term.argument], network))
            continue
        if not encoding.count:
            raise ValueError(f"{term.text} needs a column of Y, but there are no covariates.")
        place = _find_covariate(term, encoding.names, encoding.labels is None)
        column = Column.of(problem.tables[mode := encoding.modes[place]], place, encoding)
        if network.split:
            statistics += _of_one_mode(term, column, network, mode)
        else:
            statistics += NODE_TERMS[term.kind](term, column, network.directed)
    compared = sum(isinstance(each, Comparison) for each in statistics)
    if len(statistics) > MOST_COEFFICIENTS or compared > MOST_COMPARISONS:
        raise ValueError(
            f"The terms have {len(statistics):,} coefficients, {compared} of them for nodematch "
            f"and absdiff. The limits are {MOST_COEFFICIENTS} and {MOST_COMPARISONS}."
        )
    return statistics


def _pair_matrices(terms: list[Term], given: Any, problem: Problem) -> dict[str, Any]:
    given = named_matrices(given)
    for term in terms:
        if not given:
            raise ValueError(f"{term.text} needs pair_covariates={{{term.argument!r}: matrix}}.")
        if term.argument not in given:
            problem_text = f"{term.text} names no pair covariate"
            raise _unknown(problem_text, term.argument, "pair covariates", list(given))
    used = {term.argument: given[term.argument] for term in terms}
    if unused := [name for name in given if name not in used]:
        warnings.warn(
            f"No term uses the pair covariates {listing(unused)}. "
            f"To fit one, add 'edgecov({unused[0]})' to terms.",
            stacklevel=5,
        )
    return pair_matrices(used, problem.given)


def _find_covariate(term: Term, names: pd.Index, numbered: bool) -> int:
    place = int(locate(as_index([term.argument]), names)[0])
    if place < 0 and numbered and term.argument.isdecimal() and int(term.argument) < len(names):
        return int(term.argument)
    if place < 0:
        raise _unknown(f"{term.text} names no column of Y", term.argument, "covariates", names)
    return place


def _unknown(problem: str, given: str, plural: str, choices: Any) -> ValueError:
    close = difflib.get_close_matches(given, [str(choice) for choice in choices[:10_000]], 1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return ValueError(f"{problem}. The {plural} are {listing(choices, 30)}.{hint}")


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
