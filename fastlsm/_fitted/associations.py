"""For each level of each covariate: its nodes, their activity and their mixing."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from .._data.covariates import Encoding
from .._data.problem import Problem
from .._io.model_schema import ASSOCIATION_COLUMNS
from .._kernels.threads import run
from .ratios import Tally

CELLS_AT_ONCE = 1 << 18
LEAST_AT_ONCE = 4  # covariates
NO_LEVELS = np.empty((0, len(ASSOCIATION_COLUMNS)))
ANY_LEVEL = "(same level)"  # the one row of a covariate with too many levels to list


@dataclass(frozen=True)
class Levels:
    """A covariate's nodes by level. A number is cut in thirds, as far as equal values allow."""

    codes: np.ndarray  # -1 where it is missing
    bounds: np.ndarray  # each level's lowest and highest value, or NaN

    @classmethod
    def of(cls, problem: Problem, covariate: int) -> "Levels":
        codec, design = problem.encoding[covariate], problem.design
        if codec.kind == "grouping":
            return cls(problem.levels[covariate], np.full((1, 2), np.nan))
        own = problem.encoding.columns_of(covariate)
        values = design.column(own.start)
        known, bounds = ~np.isnan(values), np.full((len(codec.levels), 2), np.nan)
        if codec.kind == "categorical":
            levels = design.block(own.start, own.stop)
            values[levels.rows] = np.repeat(np.arange(len(levels)), np.diff(levels.starts))
        elif codec.numeric:
            scores = np.sort(values[known])
            tops = scores[[(len(scores) - 1) // 3, 2 * (len(scores) - 1) // 3, -1]]
            if tops[0] == tops[2]:  # most nodes have the highest value
                tops[0] = scores[scores.searchsorted(tops[2]) - 1]
            tops = np.unique(tops)
            bottoms = scores[np.append(0, scores.searchsorted(tops[:-1], "right"))]
            knots = codec.scores.astype(np.float32), codec.values
            values, bounds = tops.searchsorted(values), np.interp(np.c_[bottoms, tops], *knots)
        return cls(np.where(known, values, -1).astype(np.int32), bounds)


def level_name(encoding: Encoding, covariate: int, level: int, bounds: Any, count: int) -> Any:
    """The level as the table has it, or a number's range with its rank among `count` ranges."""
    codec = encoding[covariate]
    if not codec.numeric:
        return ANY_LEVEL if codec.kind == "grouping" else codec.levels[level]
    span = " to ".join(dict.fromkeys(map(_number, bounds)))
    return f"{'low' if not level else 'high' if level == count - 1 else 'middle'} ({span})"


def _number(value: float) -> str:
    return f"{value:.0f}" if 100 <= abs(value) < 1e15 else f"{value:.3g}"


@dataclass
class Associations:
    """Counted when first asked for, so that a fit does not wait. A loaded model has no problem."""

    problem: Problem | None = None
    counted: np.ndarray | None = None

    @classmethod
    def of(cls, problem: Problem) -> "Associations":
        network = replace(problem.network)  # without its cached rows
        return cls(replace(problem, network=network, tables=[]))

    @property
    def known(self) -> bool:
        return self.problem is not None or self.counted is not None

    def levels(self, covariate: int) -> Levels:
        """In the user's order of nodes."""
        assert self.problem is not None
        found = Levels.of(self.problem, covariate)
        return replace(found, codes=found.codes[self.problem.rows])

    def rows(self, threads: int, covariates: np.ndarray | None = None) -> np.ndarray:
        """One for each level of `covariates`, or of all, in ASSOCIATION_COLUMNS."""
        if self.counted is None:
            if self.problem is None:
                raise ValueError("This model was saved without its associations. Fit it again.")
            varying = np.flatnonzero(self.problem.varies)
            if covariates is not None:
                return _count(self.problem, np.intersect1d(varying, covariates), threads)
            self.counted = _count(self.problem, varying, threads)
        rows = self.counted
        return rows if covariates is None else rows[np.isin(rows[:, 0], covariates)]


def _count(problem: Problem, covariates: np.ndarray, threads: int) -> np.ndarray:
    if not len(covariates):
        return NO_LEVELS
    tally, step = Tally(problem.network), max(CELLS_AT_ONCE // problem.network.n, LEAST_AT_ONCE)
    blocks = [covariates[start : start + step] for start in range(0, len(covariates), step)]

    def count(block: int) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):  # an empty ratio is NaN
            return np.vstack([NO_LEVELS, *_count_block(problem, tally, blocks[block], step)])

    rows = np.vstack(run(count, len(blocks), threads))
    return rows[np.lexsort([rows[:, 1], rows[:, 0]])]


def _count_block(
    problem: Problem, tally: Tally, covariates: np.ndarray, step: int
) -> Iterator[np.ndarray]:
    listed = []
    for covariate in covariates.tolist():
        found = Levels.of(problem, covariate)
        if problem.encoding[covariate].kind != "grouping":
            listed += [(covariate, level, found) for level in range(len(found.bounds))]
            continue
        known, row = found.codes[None] >= 0, np.full(len(ASSOCIATION_COLUMNS), np.nan)
        row[[0, 1, 4, 5]] = covariate, 0, known.sum(), tally.mean_degrees(known)[0]
        row[9:12] = tally.grouping(found.codes)[0]
        yield row
    waiting = iter(listed)
    while some := list(islice(waiting, step)):
        sets = np.array([found.codes == level for _, level, found in some], np.float32)
        others = np.array([found.codes >= 0 for *_, found in some]) - sets
        sides = [
            tally.activity(sets, others, side)
            if tally.directed
            else np.full((len(some), 3), np.nan)
            for side in (0, 1)
        ]
        rows = np.column_stack(
            [
                [(covariate, level, *found.bounds[level]) for covariate, level, found in some],
                sets.sum(axis=1, dtype=float),
                tally.mean_degrees(sets),
                tally.activity(sets, others),
                tally.mixing(sets),
                *sides,
            ]
        )
        yield rows[rows[:, 4] > 0]


def association_table(rows: np.ndarray, encoding: Encoding, directed: bool) -> pd.DataFrame:
    covariates, levels = rows[:, :2].T.astype(np.int64)
    counts = np.bincount(covariates)[covariates]
    described = zip(covariates.tolist(), levels.tolist(), rows[:, 2:4], counts, strict=True)
    names = pd.Index([level_name(encoding, *own) for own in described], object, tupleize_cols=False)
    index = pd.MultiIndex.from_arrays(
        [encoding.names[covariates], names], names=["covariate", "level"]
    )
    shown = slice(4, None if directed else 12)
    table = pd.DataFrame(rows[:, shown], index, list(ASSOCIATION_COLUMNS[shown]), copy=True)
    return table.astype({"nodes": np.int64})
