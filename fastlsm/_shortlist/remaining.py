"""The evidence that each question has left, once some others are regressed out.

They are regressed out of the question and out of the network's features, so the three tests are
those of _selection, on residuals. A residual's variance differs from node to node. So each score is
divided by the larger of two errors: one from shuffling within strata, and one that is robust.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, log_ndtr

from .._kernels.strata import dense_tie_products
from .._kernels.threads import run
from .._selection.evidence import TESTS
from .._selection.features import FilledTies, activity_scores
from .._selection.mixing import Mixing, TiedBasis, Ties, TieSums
from .._selection.null import orthonormal
from .questions import FAINT, HELD, Batch, Questions

CACHED_CELLS = 1 << 25
WORTH_A_CHECK = 2.0  # a mixing score below this many errors needs no robust error


@dataclass(frozen=True)
class Remaining:
    """The evidence that each question has left, once the chosen ones are held fixed.

    There is a row for each of the fit's questions. One that has nothing left has the p-value 1.
    """

    logs: np.ndarray  # of the p-values of TESTS, or NaN where a test does not apply

    @cached_property
    def evidence(self) -> np.ndarray:
        """Fisher's combination, which ranks the questions."""
        return -np.nansum(self.logs, axis=1)

    @cached_property
    def log_pvalues(self) -> np.ndarray:
        """Bonferroni's combination."""
        tests = np.maximum(np.isfinite(self.logs).sum(axis=1), 1)
        return np.minimum(np.fmin.reduce(self.logs, axis=1, initial=0) + np.log(tests), 0)


@dataclass(frozen=True)
class Features:
    """What the tests know of the network."""

    questions: Questions
    activity: np.ndarray
    positions: np.ndarray
    mixing: TieSums
    tests: tuple[str, ...]
    threads: int = 1
    _tied: dict[int, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(
        cls, questions: Questions, positions: np.ndarray, tests: tuple[str, ...], threads: int = 1
    ) -> "Features":
        """The features of the three tests, with `positions` from a fit of the network alone.

        A study has no one map, and so its positions have no columns.
        """
        network = questions.network
        mixing = Mixing(Ties.of(FilledTies.of(network), network.blocks), questions.null).sums
        both = (questions.centred(each) for each in (activity_scores(network), positions))
        activity, positions = (each.astype(np.float32) for each in both)
        return cls(questions, activity, positions, mixing, tests, threads)

    @cached_property
    def _batches(self) -> list[Batch]:
        """Those of all candidates, or none if they would take too much memory."""
        questions = self.questions
        if questions.candidate_cells > CACHED_CELLS:
            return []
        return [questions.batch(some) for some in questions.runs(questions.candidates)]

    @cached_property
    def upper_squares(self) -> float:
        """The sum of W's squares above its diagonal."""
        return max((self.mixing.ties.upper_rows[2] ** 2).sum(), 1e-12)

    def tied(self, question: int) -> np.ndarray:
        """W times each of a question's regressors, as rows that are centred within strata."""
        if question not in self._tied:
            products = self.mixing.ties.matrix @ self.questions.regressors(question).T
            self._tied[question] = np.ascontiguousarray(self.questions.centred(products).T)
        return self._tied[question]

    def remaining(self, chosen: list[int], of: np.ndarray | None = None) -> Remaining:
        """The evidence left in the questions `of`, or in all candidates, given `chosen`."""
        given = _Given(self, chosen)
        logs = np.full((len(self.questions.widths), len(TESTS)), np.nan)
        kept = self._batches if of is None else []
        runs = list(self.questions.runs(self.questions.candidates if of is None else of))

        def test(place: int) -> None:
            batch = kept[place] if kept else self.questions.batch(runs[place])
            logs[batch.questions] = given.tested(batch)

        run(test, len(runs), self.threads)
        logs[chosen] = np.nan
        return Remaining(logs)

    def each_remaining(self, cases: list[tuple[list[int], np.ndarray]]) -> list[Remaining]:
        """`remaining` for several pairs of its arguments."""
        return run(lambda place: self.remaining(*cases[place]), len(cases), self.threads)


class _Given:
    """The features, with the chosen questions regressed out."""

    def __init__(self, features: Features, chosen: list[int]) -> None:
        self.questions, self.tests = features.questions, features.tests
        basis, weights = self.questions.basis(chosen)
        self.null = null = self.questions.null.with_basis(basis)
        self.degrees_of_freedom = np.maximum(null.sizes - null.leverages, 0.5)
        self.scored = {}
        for test, values in (("position", features.positions), ("activity", features.activity)):
            if test in self.tests and (scored := self._whitened(values)).size:
                self.scored[test] = scored, scored**2, null.totals(scored**2)

        # W loses a part of its squared norm, once the basis is regressed out of both its sides.
        sums, rows = features.mixing, np.vstack([features.tied(each) for each in (HELD, *chosen)])
        tied = TiedBasis.of(null, rows.T @ weights)
        lost = 2 * np.vdot(tied.columns, tied.columns) - (tied.form**2).sum()
        norms = sums.norms * max(1 - lost / max(sums.norms.sum(), 1e-12), FAINT)
        self.mixing = replace(sums, norms=norms, traces=sums.traces + tied.traces)
        self.norm_left = norms.sum() / features.upper_squares

    def _whitened(self, features: np.ndarray) -> np.ndarray:
        """An orthonormal basis of what the chosen questions leave of `features`."""
        left = features - self.null.basis @ (self.null.basis.T @ features)
        return orthonormal(left, FAINT * max((features**2).sum(), FAINT))

    def tested(self, batch: Batch) -> np.ndarray:
        """The logarithms of the batch's p-values, as (questions, TESTS)."""
        null, residuals = self.null, self.questions.residuals(batch, self.null.basis)
        n, count, width = residuals.shape
        flat = residuals.reshape(n, -1)
        squares = flat * flat
        variances = null.totals(squares).T / self.degrees_of_freedom
        ranks = np.count_nonzero(variances.any(axis=1).reshape(count, width), axis=1)
        logs = np.full((count, len(TESTS)), np.nan)
        for test, (scored, scored_squares, by_stratum) in self.scored.items():
            shuffled, robust = variances @ by_stratum, squares.T @ scored_squares
            scores = (flat.T @ scored) ** 2 / np.maximum(np.maximum(shuffled, robust), 1e-30)
            statistics = scores.reshape(count, -1).sum(axis=1)
            logs[:, TESTS.index(test)] = _log_chi_squared(statistics, ranks * scored.shape[1])
        if "mixing" in self.tests:
            logs[:, TESTS.index("mixing")] = self._mixing(flat, width, variances)
        logs[ranks == 0] = np.nan
        return logs

    def _mixing(self, residuals: np.ndarray, width: int, variances: np.ndarray) -> np.ndarray:
        """The logarithm of each question's two-sided p-value for e'We."""
        half, squares = dense_tie_products(residuals, width, *self.mixing.ties.upper_rows)
        mean, shuffled = np.reshape(self.mixing.moments(variances), (2, -1, width)).sum(axis=2)
        excess = 2 * half - mean
        robust = np.where(excess**2 > WORTH_A_CHECK**2 * shuffled, 2 * self.norm_left * squares, 0)
        scores = excess / np.sqrt(np.maximum(np.maximum(shuffled, robust), 1e-30))
        return np.where(shuffled > 1e-30, np.log(2) + log_ndtr(-np.abs(scores)), np.nan)


def _log_chi_squared(statistics: np.ndarray, degrees_of_freedom: np.ndarray) -> np.ndarray:
    """The tail's logarithm. Where the tail underflows, its leading term."""
    tails = chdtrc(np.maximum(degrees_of_freedom, 1), statistics.astype(float))
    leading = (degrees_of_freedom / 2 - 1) * np.log(np.maximum(statistics, 1) / 2) - statistics / 2
    return np.where(tails > 1e-300, np.log(np.maximum(tails, 1e-300)), np.minimum(leading, -690))
