"""Running the three tests on every covariate. docs/method.md states them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import chdtrc

from .._data.design import Design
from .._data.problem import Problem
from .._fit.state import State
from .._kernels.threads import run
from .adjusters import Adjusters
from .evidence import TESTS, Evidence
from .features import Directions, TieWeights, activity_scores
from .guides import MOST_COLUMNS, Guides
from .mixing import Cumulants, Mixing, Ties, mixing_pvalues
from .null import Null, Residuals
from .scores import Scorer
from .tails import mixture_tail

NUMBERS_PER_PIECE = 1 << 20  # in the largest table that one piece of work holds
CELLS_PER_PIECE = 1 << 20


@dataclass(frozen=True)
class Screen:
    evidence: Evidence
    position_pvalues: np.ndarray  # these two order the lasso, whichever tests were asked for
    position_statistics: np.ndarray


@dataclass(frozen=True)
class _Category:
    """Its levels' scores add up as chi-squares do, given these weights and degrees of freedom."""

    weights: np.ndarray
    freedom: float
    inverse: np.ndarray  # the pseudo-inverse of the levels' correlations

    @classmethod
    def of(cls, levels: Residuals) -> "_Category":
        """Without adjusters, the weights are 1 - share, and the freedom is levels - 1."""
        sizes, correlations = levels.null.sizes, levels.level_correlations()
        roots = np.sqrt(np.maximum(1 - levels.means @ sizes / sizes.sum(), 1e-12))
        values, axes = np.linalg.eigh(correlations * roots * roots[:, None])
        largest, kept = max(values[-1], 1e-12), values > 1e-9
        axes = axes[:, kept] * roots[:, None]
        inverse = axes / values[kept] @ axes.T
        return cls(roots**2 / largest, max(values.sum() / largest, 1), inverse)


@dataclass(frozen=True)
class _Piece:
    """The scores of some covariates: each a single column, or else one category."""

    covariates: np.ndarray
    varies: np.ndarray
    nodes: float
    plain: np.ndarray  # on the directions, one row a column
    shortened: np.ndarray
    activity: np.ndarray
    residuals: np.ndarray | None  # where they will guide
    category: _Category | None

    def total(self, by_column: np.ndarray) -> np.ndarray:
        if self.category is None:
            return by_column
        return np.array([self.category.weights @ by_column])

    @property
    def freedom(self) -> np.ndarray:
        return np.full(len(self.covariates), self.category.freedom if self.category else 1)


def screen(
    problem: Problem, state: State, adjusters: Adjusters, tests: Sequence[str], threads: int = 1
) -> Screen:
    """Test each covariate against the network and `state`, a fit of the network alone."""
    count = problem.encoding.count
    by_test, effects, statistics = np.full((count, len(TESTS)), np.nan), *np.zeros((2, count))
    covariates = problem.in_order(problem.varies & ~adjusters.covariates)
    if len(covariates):
        tester = _Tester(problem, state, covariates, tests, threads)
        for gaps, alike in problem.by_gaps(covariates):
            tester.test(Null.of(adjusters, gaps), alike)
        tester.write_scores(by_test, effects, statistics)
        tester.write_mixing(by_test)
    position = np.nan_to_num(by_test[:, 0], nan=1)
    effects[problem.varies & np.isnan(by_test[:, 0])] = np.nan
    by_test[:, ~np.isin(TESTS, tests)] = np.nan
    return Screen(Evidence(by_test, adjusters.covariates, effects), position, statistics)


@dataclass
class _Found:
    pieces: list[_Piece] = field(default_factory=list)
    mixed: list[tuple[np.ndarray, Cumulants]] = field(default_factory=list)


class _Tester:
    def __init__(
        self,
        problem: Problem,
        state: State,
        covariates: np.ndarray,
        tests: Sequence[str],
        threads: int,
    ) -> None:
        self.problem, self.threads, self.found = problem, threads, _Found()
        weights = TieWeights.of(problem.network) if tests else None
        self.ties = Ties.of(weights) if weights and "mixing" in tests else None
        self.directions = Directions.of(state, weights)
        self.activity = activity_scores(problem.network)
        self.widths = np.diff(problem.encoding.first_columns)
        doubtful = len(self.directions.weights) > self.directions.fitted
        self.guided = doubtful and 1 < self.widths[covariates].sum() <= MOST_COLUMNS

    def test(self, null: Null, covariates: np.ndarray) -> None:
        """Score covariates that have the same gaps."""
        if not null.freedom.sum() > 0.5:
            return
        problem, directions = self.problem, self.directions
        position = Scorer.of(null, directions.features, directions.fitted)
        activity = Scorer.of(null, self.activity, self.activity.shape[1])
        mixing = self.ties and Mixing(self.ties, null)
        numbers = max(
            len(null.sizes) * (4 + null.basis.shape[1]),
            len(directions.weights) ** 2,
            len(mixing.norms) if mixing else 0,
        )

        def scored(own: np.ndarray, residuals: Residuals, category: _Category | None) -> _Piece:
            varies = residuals.varies if category is None else residuals.varies.any(keepdims=True)
            return _Piece(
                own, varies, null.freedom.sum(), *position.scores(residuals),
                activity.scores(residuals)[1], residuals.dense() if self.guided else None, category,
            )  # fmt: skip

        def test_columns(own: np.ndarray) -> _Found:
            residuals = null.residuals(problem.design, problem.encoding.first_columns[own])
            mixed = [(own, mixing.of_columns(residuals))] if mixing else []
            return _Found([scored(own, residuals, None)], mixed)

        def test_category(own: np.ndarray) -> _Found:
            found, levels = _Found(), problem.level_design(own[0])
            if self.widths[own[0]] > 1:
                columns = np.arange(len(problem.design))[problem.encoding.columns_of(own[0])]
                residuals = null.residuals(problem.design, columns)
                found.pieces.append(scored(own, residuals, _Category.of(residuals)))
            if mixing:
                runs = _runs(levels, np.arange(len(levels)), numbers)
                every = (null.residuals(levels, np.arange(run.start, run.stop)) for run in runs)
                found.mixed.append((own, mixing.of_category(every)))
            return found

        leveled = problem.encoding.categories[covariates]
        single = covariates[~leveled]
        runs = _runs(problem.design, problem.encoding.first_columns[single], numbers)
        tasks = [(test_columns, single[some]) for some in runs]
        tasks += [(test_category, own) for own in covariates[leveled][:, None]]
        threads = self.threads if len(problem.design.rows) > CELLS_PER_PIECE else 1
        for found in run(lambda index: tasks[index][0](tasks[index][1]), len(tasks), threads):
            self.found.pieces += found.pieces
            self.found.mixed += found.mixed

    def write_scores(
        self, by_test: np.ndarray, effects: np.ndarray, statistics: np.ndarray
    ) -> None:
        """The position and activity tests, and the effect sizes."""
        pieces, fitted = self.found.pieces, self.directions.fitted
        if not pieces:
            return
        parts = [
            (
                piece.covariates, piece.varies, piece.freedom, *forms,
                piece.total((piece.activity**2).sum(axis=1)),
                piece.total((piece.plain[:, :fitted] ** 2).sum(axis=1)) / piece.nodes,
            )
            for piece, forms in zip(pieces, self._position_forms(), strict=True)
        ]  # fmt: skip
        own, varies, freedom, position, weights, activity, explained = map(
            np.concatenate, zip(*parts, strict=True)
        )
        if weights.shape[1] == fitted:
            tails = chdtrc(fitted * freedom, position)
        else:
            tails = mixture_tail(position, weights, freedom)
        by_test[own, 0] = np.where(varies, tails, np.nan)
        by_test[own, 1] = np.where(
            varies, chdtrc(self.activity.shape[1] * freedom, activity), np.nan
        )
        effects[own] = np.sqrt(np.minimum(explained / np.minimum(freedom, fitted), 1))
        statistics[own] = position / weights.max(axis=1)

    def _position_forms(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each piece: s'Ms, and M's eigenvalues."""
        pieces, weights = self.found.pieces, self.directions.weights
        if not self.guided:
            for piece in pieces:
                shape = len(piece.covariates), len(weights)
                yield piece.total(piece.shortened**2 @ weights), np.broadcast_to(weights, shape)
            return
        guides = Guides.of(
            self.directions,
            np.vstack([piece.plain for piece in pieces]),
            np.vstack([piece.shortened for piece in pieces]),
            np.hstack([piece.residuals for piece in pieces]),  # type: ignore[misc]
        )
        first = 0
        for piece in pieces:
            columns = first + np.arange(len(piece.plain)).reshape(len(piece.covariates), -1)
            first += columns.size
            inverse = piece.category.inverse if piece.category else np.ones((1, 1))
            metrics = guides.metrics(columns, inverse)
            scores = piece.shortened[:, None]
            yield (
                piece.total((scores @ metrics * scores).sum(axis=(1, 2))),
                np.linalg.eigvalsh(metrics),
            )

    def write_mixing(self, by_test: np.ndarray) -> None:
        if self.found.mixed:
            covariates, cumulants = zip(*self.found.mixed, strict=True)
            joined = Cumulants(*np.concatenate(cumulants, axis=1))
            by_test[np.concatenate(covariates), 2] = mixing_pvalues(joined)


def _runs(design: Design, columns: np.ndarray, numbers: int) -> list[slice]:
    """Cut `columns` into pieces of work, given the numbers that each column needs."""
    cells = design.starts[columns + 1] - design.starts[columns]
    costs = np.maximum(cells / CELLS_PER_PIECE, numbers / NUMBERS_PER_PIECE)
    firsts = np.flatnonzero(np.diff((np.cumsum(costs) - costs).astype(int), prepend=-1))
    return list(map(slice, firsts, [*firsts[1:], len(columns)]))
