"""Running the three tests on every covariate. docs/selection.md states them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._data.design import Design
from .._data.problem import Problem
from .._kernels.threads import run
from .._model.state import State
from .adjusters import Adjusters
from .evidence import TESTS, Evidence
from .features import Directions, FilledTies, activity_scores
from .guides import MOST_COLUMNS
from .mixing import Cumulants, Mixing, Ties, mixing_pvalues
from .null import Null, Residuals
from .pooled import PooledScorer
from .position import LevelWeights, Scored, score_tests
from .scores import Scorer, Scores
from .unstratified import Unstratified

NUMBERS_PER_TASK = 1 << 20  # in the largest table that one task holds
CELLS_PER_TASK = 1 << 20
LEAST_COLUMNS = 8  # of a task, which share its passes over the features
# Below this, guides add under 1e-7 to any weight, and their solve is singular.
LEAST_VARIANCE_FRACTION = 1e-3
BATCHED_NODES = 100_000  # beyond this, a batch outgrows the cache and one covariate is work enough


@dataclass(frozen=True)
class Screen:
    evidence: Evidence
    position_pvalues: np.ndarray  # these two order the lasso, whichever tests were asked for
    position_statistics: np.ndarray
    strata: np.ndarray | None  # within which the nodes were compared, if any column is held fixed
    map_pvalues: np.ndarray  # on the fitted positions of a large network, and else 1
    activity_degrees_of_freedom: np.ndarray
    mixing_signs: np.ndarray  # 1 where tied nodes are more alike than chance, and -1 where less

    def joining(self, fdr: float) -> np.ndarray:
        """A mask of the selected covariates that have something to tell of the positions.

        A large network's position test uses eigenvectors, which no seed changes. A covariate that
        they miss may still vary over the fitted map, and then sharpens it.
        """
        passed = self.evidence.passed(fdr)
        is_tested = ~np.isnan(self.evidence.by_test[:, TESTS.index("position")])
        is_on_map = passed.any(axis=1) & is_tested & (self.map_pvalues <= fdr)
        return passed[:, TESTS.index("position")] | is_on_map


class _Features(NamedTuple):
    directions: Directions
    activity: np.ndarray
    ties: Ties | None
    guided: bool


class _Sums(NamedTuple):
    covariates: np.ndarray
    scored: Scored | None
    cumulants: Cumulants | None


def screen(
    problem: Problem, state: State, adjusters: Adjusters, tests: Sequence[str], threads: int = 1
) -> Screen:
    """Test each covariate against the network and `state`, a fit of the network alone."""
    covariates = problem.in_order(problem.varies & ~adjusters.covariates)
    if problem.network.has_only_couples:
        covariates = covariates[:0]
    sums: list[_Sums] = []
    if len(covariates):
        features = _features(problem, state, covariates, tests, threads)
    threads = threads if len(problem.design.rows) > CELLS_PER_TASK else 1
    if (batched := _can_be_batched(problem, adjusters, covariates)).any():
        null = Null.of(adjusters, np.empty(0, np.int32))
        tester = _Tester(problem, features, null, adjusters.numbers)
        sums += tester.batches(covariates[batched], threads)
    for gaps, alike in problem.by_gaps(covariates[~batched]):
        if (null := Null.of(adjusters, gaps)).sizes.sum() > null.leverages.sum() + 0.5:
            sums += _Tester(problem, features, null, adjusters.numbers).sums(alike, threads)

    by_test = np.full((problem.encoding.count, len(TESTS)), np.nan)
    effects, statistics = np.where(problem.varies, np.nan, 0), np.zeros(len(by_test))
    on_map, degrees_of_freedom, signs = np.ones((3, len(by_test)))
    if scored := [part.scored for part in sums if part.scored]:
        found = score_tests(scored, features.directions)
        by_test[found.covariates, 0] = found.position_pvalues
        by_test[found.covariates, 1] = found.activity_pvalues
        statistics[found.covariates] = found.position_statistics
        effects[found.covariates] = found.effect_sizes
        on_map[found.covariates] = found.map_pvalues
        degrees_of_freedom[found.covariates] = found.activity_degrees_of_freedom
    if cumulants := [part.cumulants for part in sums if part.cumulants]:
        mixed = np.concatenate([part.covariates for part in sums])
        of_all = Cumulants(*np.concatenate(cumulants, axis=1))
        by_test[mixed, 2], signs[mixed] = mixing_pvalues(of_all), np.sign(of_all.excess)
    position = np.nan_to_num(by_test[:, 0], nan=1)
    by_test[:, [test not in tests for test in TESTS]] = np.nan
    of_columns = problem.encoding.of_columns
    evidence = Evidence(by_test, adjusters.covariates, effects, of_columns=of_columns)
    strata = adjusters.strata if adjusters.covariates.any() else None
    return Screen(evidence, position, statistics, strata, on_map, degrees_of_freedom, signs)


def _can_be_batched(problem: Problem, adjusters: Adjusters, covariates: np.ndarray) -> np.ndarray:
    """A mask of those that would each need a null or a task of their own, but have no strata."""
    encoding, network = problem.encoding, problem.network
    if network.study or network.split or adjusters.covariates.any() or network.n > BATCHED_NODES:
        return np.zeros(len(covariates), bool)
    observed = problem.design.moments.observed[encoding.first_columns[covariates]]
    on_their_own = encoding.categories[covariates] | (observed < network.n)
    # Sums over the gaps are taken from the totals, which would cancel if few nodes were left.
    return on_their_own & (2 * observed > network.n) & ~np.isin(covariates, list(problem.levels))


def _features(
    problem: Problem, state: State, covariates: np.ndarray, tests: Sequence[str], threads: int
) -> _Features:
    filled = FilledTies.of(problem.network) if tests else None
    directions = Directions.of(state, filled, threads)
    columns = np.diff(problem.encoding.first_columns)[covariates].sum()
    is_uncertain = directions.posterior_variance_fraction > LEAST_VARIANCE_FRACTION
    return _Features(
        directions,
        activity_scores(problem.network),
        Ties.of(filled, problem.network.blocks) if filled and "mixing" in tests else None,
        guided=is_uncertain and 1 < columns <= MOST_COLUMNS,
    )


class _Tester:
    """The features under one null, for the covariates that have the same gaps."""

    def __init__(
        self, problem: Problem, features: _Features, null: Null, numbers: np.ndarray
    ) -> None:
        directions = features.directions
        self.problem, self.null, self.guided = problem, null, features.guided
        self.scorers = {"activity": Scorer.of(null, features.activity)}
        self.pooled = None
        if (blocks := problem.network.blocks).groups is None:
            self.scorers["position"] = Scorer.of(null, directions.features, directions.leading)
        else:
            self.pooled = PooledScorer.of(null, directions.features, numbers, blocks)
        if directions.positions is not None:
            self.scorers["map"] = Scorer.of(null, directions.positions)
        self.mixing = Mixing(features.ties, null) if features.ties else None
        self.numbers_per_column = max(
            len(null.sizes) * (4 + null.basis.shape[1]),
            len(null.sizes) * directions.leading**2 * bool(self.pooled),
            len(directions.weights) ** 2,
            len(self.mixing.totals) if self.mixing else 0,
        )

    def sums(self, covariates: np.ndarray, threads: int) -> list[_Sums]:
        encoding = self.problem.encoding
        leveled = encoding.categories[covariates]
        single = covariates[~leveled]
        runs = self._runs(self.problem.design, encoding.first_columns[single])
        tasks: list[Callable[[], _Sums]] = [partial(self._columns, single[some]) for some in runs]
        tasks += [partial(self._category, covariate) for covariate in covariates[leveled]]
        return run(lambda index: tasks[index](), len(tasks), threads)

    def batches(self, covariates: np.ndarray, threads: int) -> list[_Sums]:
        """The tests' sums for covariates with any gaps, if the null has one stratum of all."""
        design, firsts = self.problem.design, self.problem.encoding.first_columns
        ties = self.mixing.ties if self.mixing else None
        batch = Unstratified(design, list(self.scorers.values()), ties)
        widths, step = np.diff(firsts)[covariates], CELLS_PER_TASK // (2 * design.n) + 1
        tasks = [
            (alike[start : start + step], np.arange(width))
            for width in np.unique(widths)
            for alike in [covariates[widths == width]]
            for start in range(0, len(alike), step)
        ]

        def of_task(index: int) -> _Sums:
            some, levels = tasks[index]
            residuals, scores, cumulants = batch.sums(firsts[some, None] + levels)
            return _Sums(some, self._scored(some, residuals, scores), cumulants)

        return run(of_task, len(tasks), threads)

    def _columns(self, covariates: np.ndarray) -> _Sums:
        columns = self.problem.encoding.first_columns[covariates]
        residuals = self.null.residuals(self.problem.design, columns)
        cumulants = self.mixing.of_columns(residuals) if self.mixing else None
        return _Sums(covariates, self._scored(covariates, residuals), cumulants)

    def _category(self, covariate: int) -> _Sums:
        """Scores use its columns in the design, if it has any. Mixing tells all levels apart."""
        problem, alone, scored, cumulants = self.problem, np.array([covariate]), None, None
        if problem.fittable[covariate]:
            columns = np.arange(*problem.encoding.first_columns[covariate : covariate + 2])
            residuals = self.null.residuals(problem.design, columns)
            scored = self._scored(alone, residuals)
        if self.mixing:
            levels = problem.level_design(covariate)
            columns = np.arange(len(levels))
            cumulants = self.mixing.of_category(
                self.null.residuals(levels, columns[some]) for some in self._runs(levels, columns)
            )
        return _Sums(alone, scored, cumulants)

    def _scored(
        self, covariates: np.ndarray, residuals: Residuals, scores: list[Scores] | None = None
    ) -> Scored:
        """The scores of covariates with equally many columns. A batch brings its own `scores`."""
        scores = scores or [scorer.scores(residuals) for scorer in self.scorers.values()]
        found = dict(zip(self.scorers, scores, strict=True))
        levels = len(residuals.columns) // len(covariates)
        is_category = self.problem.encoding.categories[covariates[0]]
        plain = shortened = on_positions = np.empty((len(residuals.columns), 0))
        if position := found.get("position"):
            plain, shortened = position.plain, position.shortened()
            on_positions = plain[:, position.scorer.blocks[0]]
        return Scored(
            covariates=covariates,
            levels=LevelWeights.of(residuals, levels) if is_category else None,
            varies=residuals.varies,
            residual_degrees_of_freedom=residuals.degrees_of_freedom[::levels],
            plain=plain,
            shortened=shortened,
            on_positions=found["map"].plain if "map" in found else on_positions,
            activity=found["activity"].shortened(),
            residuals=residuals.dense() if self.guided else None,
            pooled=self.pooled.sums(residuals, is_category) if self.pooled else None,
        )

    def _runs(self, design: Design, columns: np.ndarray) -> list[slice]:
        """Cut `columns` into tasks, by their size alone."""
        cells = design.starts[columns + 1] - design.starts[columns]
        costs = np.minimum(cells / CELLS_PER_TASK, 1 / LEAST_COLUMNS)
        costs = np.maximum(costs, self.numbers_per_column / NUMBERS_PER_TASK)
        tasks = (np.cumsum(costs) - costs).astype(int)
        firsts = np.flatnonzero(np.diff(tasks, prepend=-1))
        return list(map(slice, firsts, [*firsts[1:], len(columns)]))
