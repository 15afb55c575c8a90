"""From each covariate's tests to one p-value, and from the p-values to a selection."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._tuned import TEST_WEIGHTS

TESTS = ("position", "activity", "mixing")


@dataclass(frozen=True)
class Evidence:
    """The tests' p-values and effect sizes, with a row for each covariate."""

    by_test: np.ndarray  # a p-value for each of TESTS, or NaN where it does not apply
    withheld: np.ndarray  # true where no p-value may be given, as for a column that is held fixed
    effect_sizes: np.ndarray  # the multiple correlation with the positions
    weights: np.ndarray = field(default_factory=lambda: np.array(TEST_WEIGHTS))
    of_columns: int = 0  # in two modes, this many at the end describe the columns

    @property
    def tested(self) -> np.ndarray:
        return ~np.isnan(self.by_test).all(axis=1)

    @cached_property
    def _steps(self) -> tuple[np.ndarray, np.ndarray]:
        """The tests in order of p-value, and each p-value over the weights up to its own."""
        order = np.argsort(self.by_test, axis=1, kind="stable")
        ranked = np.take_along_axis(self.by_test, order, axis=1)
        weights = np.cumsum(self.weights[order] * ~np.isnan(ranked), axis=1)
        return order, ranked * (weights[:, -1:] / np.where(weights, weights, 1))

    @cached_property
    def pvalues(self) -> np.ndarray:
        """Simes's weighted combination of the tests that apply, or 1 if none does."""
        return np.where(self.withheld, np.nan, np.fmin.reduce(self._steps[1], axis=1, initial=1))

    @cached_property
    def qvalues(self) -> np.ndarray:
        """The least false discovery rate at which Benjamini-Hochberg selects each covariate.

        In two modes it must do so among all the covariates and among those of the covariate's own
        mode, so that one mode's discoveries do not lower the bar for the other.
        """
        qvalues, tested = self.pvalues.copy(), np.flatnonzero(self.tested)
        of_rows = tested < len(qvalues) - self.of_columns
        for family in (tested, tested[of_rows], tested[~of_rows])[: 3 if self.of_columns else 1]:
            qvalues[family] = np.maximum(qvalues[family], benjamini_hochberg(self.pvalues[family]))
        return qvalues

    def threshold(self, fdr: float) -> float:
        """The p-value at or below which covariates are selected."""
        selected, tested = int((self.qvalues <= fdr).sum()), int(self.tested.sum())
        return fdr * max(selected, 1) / max(tested, 1)

    def passed(self, fdr: float) -> np.ndarray:
        """The tests that each selected covariate passed. It passed at least one."""
        order, steps = self._steps
        enough = steps <= np.maximum(self.threshold(fdr), self.pvalues)[:, None]
        enough = np.logical_or.accumulate(enough[:, ::-1], axis=1)[:, ::-1]
        passed = np.zeros(steps.shape, bool)
        np.put_along_axis(passed, order, enough & (self.qvalues <= fdr)[:, None], axis=1)
        return passed

    def names(self, passed: np.ndarray) -> np.ndarray:
        """The tests of each row of `passed` as text, strongest first."""
        text, order = np.full(len(passed), "", object), self._steps[0]
        for row in np.flatnonzero(passed.any(axis=1)):
            text[row] = ", ".join(TESTS[test] for test in order[row] if passed[row, test])
        return text


def benjamini_hochberg(pvalues: np.ndarray) -> np.ndarray:
    """Their q-values. SciPy's function has far more overhead, and a slow import."""
    order, qvalues = np.argsort(-pvalues, kind="stable"), np.empty(len(pvalues))
    ranks = np.arange(len(pvalues), 0, -1)
    qvalues[order] = np.minimum.accumulate(pvalues[order] * len(pvalues) / ranks)
    return qvalues


def check_tests(tests: Any) -> tuple[str, ...]:
    """The names in the parameter `tests`, which may be a single one."""
    names = tuple(tests) if np.iterable(tests) and not isinstance(tests, str) else (tests,)
    if not names or not all(isinstance(name, str) and name in TESTS for name in names):
        raise ValueError(
            f"tests must name one or more of {', '.join(map(repr, TESTS))}, not {tests!r}."
        )
    return names
