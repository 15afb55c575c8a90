"""The stages of a fit, in order. docs/method.md gives the reasons."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._data.design import Design
from .._data.problem import Problem
from .._fit.solve import solve, solve_afresh
from .._fit.start import modularity_vectors
from .._fit.state import Fit, Settings, State
from .._fit.uncertainty import position_covariances
from .._selection.rules import Lasso
from .._selection.screen import Doubt, Screen, calibrated_lambda, discovery_threshold, screen

OTHER_DIRECTIONS = 8  # eigenvectors that join the positions in the first screen
DOUBTFUL_NODES = 2_000  # larger networks have power to spare, and are tested on the positions alone
GUIDE_WEIGHT, GUIDE_ITERATIONS = 1.0, 10  # of the brief fit behind the second screen
FIRST_STAGE_SHARE = 0.9  # of the published method's iterations


@dataclass(frozen=True)
class Outcome:
    """Nodes are in the problem's order, and `last.state.coef` has a row for each of `columns`."""

    first: State
    last: Fit
    columns: np.ndarray
    support: np.ndarray
    tests: Screen
    converged: bool
    lam: float = np.nan
    delta: float = np.nan


@dataclass(frozen=True)
class Warm:
    """An earlier fit in the problem's order. Both states have a row of coef for every column."""

    first: State
    last: State
    support: np.ndarray | None  # None if the covariates have changed


@dataclass(frozen=True)
class Stages:
    problem: Problem
    settings: Settings
    rng: np.random.Generator
    n_init: int
    n_jobs: int | None
    warm: Warm | None

    def joint(self) -> Outcome:
        """Fit the network and every covariate."""
        everything = self._everything()
        if self.settings.solver != "variational":
            fit = self._first(everything, self.settings)
            columns = self.problem.columns(everything)
            return Outcome(fit.state, fit, columns, everything, self._untested(fit), fit.converged)
        outcome = self._network_alone()
        return self._refit(outcome, everything, outcome.tests, 0.0, "auto")

    def select_by_fdr(self, fdr: float, delta: Any) -> Outcome:
        outcome = self._network_alone()
        support, cut = _discoveries(outcome.tests, fdr)
        if support.any() and not support[outcome.tests.testable].all():
            second = self._second_screen(outcome, fdr, self._lambda_for(cut))
            outcome = replace(outcome, tests=outcome.tests.where(support, second))
            support, cut = _discoveries(outcome.tests, fdr)
        return self._refit(outcome, support, outcome.tests, self._lambda_for(cut), delta)

    def _second_screen(self, outcome: Outcome, fdr: float, lam: float) -> Screen:
        """Tests against positions that the surest covariates have sharpened.

        Only those past Bonferroni's bound take part, or else the single surest. A false discovery
        among them would draw in every covariate correlated with it.
        """
        tests = outcome.tests
        sure = tests.pvalues <= max(fdr / tests.testable.sum(), tests.pvalues.min())
        limit = min(GUIDE_ITERATIONS, self.settings.max_iter)
        brief = replace(self.settings, covariate_weight=GUIDE_WEIGHT, max_iter=limit)
        guided = replace(self, settings=brief, warm=None)._refit(outcome, sure, tests, lam, "auto")
        return self._screen(guided.last.state)

    def select_by_information(self, criterion: str, lambdas: Any, delta: Any) -> Outcome:
        """With the published solvers, this is the paper's Algorithm 2."""
        design, published = self.problem.design, self.settings.solver != "variational"
        stages = self
        if published:
            limit = max(int(FIRST_STAGE_SHARE * self.settings.max_iter), 1)
            fit = self._first(self._everything(), replace(self.settings, max_iter=limit))
            outcome = self._without_covariates(fit, self._untested(fit))
            left = max(self.settings.max_iter - len(fit.losses), 1)
            stages = replace(self, settings=replace(self.settings, max_iter=left))
        else:
            outcome = self._network_alone()
        tests = None if published else outcome.tests
        lasso = self._lasso(outcome.last.state, design, tests)
        lam, kept = lasso.by_information(criterion, lambdas, keep_one=published)
        support = np.bincount(design.owners, kept, self.problem.encoding.count) > 0
        return stages._refit(outcome, support, tests, lam, delta)

    def covariances(self, outcome: Outcome) -> np.ndarray:
        fitted = self.problem.network, self._design(outcome.support), outcome.last.state
        return position_covariances(*fitted, self._after(outcome), self.rng)

    def _first(self, covariates: np.ndarray, settings: Settings) -> Fit:
        network, design = self.problem.network, self._design(covariates)
        if self.warm is None:
            return solve_afresh(network, design, settings, self.rng, self.n_init, self.n_jobs)
        start = replace(self.warm.first, coef=np.zeros((len(design), settings.k + 1)))
        return solve(network, design, start, settings, self.rng)

    def _network_alone(self) -> Outcome:
        """Positions that no covariate has shaped, and each covariate's test against them."""
        fit = self._first(np.zeros(self.problem.encoding.count, bool), self.settings)
        network, design, doubt = self.problem.network, self.problem.design, None
        extra = min(OTHER_DIRECTIONS, (network.n - self.settings.k) // 8)
        if len(design) and extra and network.n <= DOUBTFUL_NODES:
            rng = np.random.default_rng(0)  # p-values should not depend on the seed
            vectors = modularity_vectors(network, self.settings.k + extra, rng)[1]
            doubt = Doubt.of(fit.state, vectors)
        return self._without_covariates(fit, screen(fit.state, design, doubt))

    def _without_covariates(self, fit: Fit, tests: Screen) -> Outcome:
        state = replace(fit.state, coef=fit.state.coef[:0])
        nothing = np.empty(0, np.int64), np.zeros(self.problem.encoding.count, bool)
        return Outcome(state, replace(fit, state=state), *nothing, tests, fit.converged)

    def _refit(
        self, so_far: Outcome, support: np.ndarray, tests: Screen | None, lam: float, delta: Any
    ) -> Outcome:
        """Fit jointly on `support`, from the lasso's coefficients."""
        columns, design = self.problem.columns(support), self._design(support)
        if not len(columns):
            return replace(so_far, lam=lam, delta=0.0)
        state = so_far.last.state
        coef, delta = self._lasso(state, design, tests).coefficients(lam, delta)
        start = replace(state, coef=coef)
        warm = self.warm
        if warm is not None and warm.support is not None and (warm.support == support).all():
            start = replace(warm.last, coef=warm.last.coef[columns])
        fit = solve(self.problem.network, design, start, self._after(so_far), self.rng)
        converged = so_far.converged and fit.converged
        return Outcome(so_far.first, fit, columns, support, so_far.tests, converged, lam, delta)

    def _after(self, outcome: Outcome) -> Settings:
        """A later stage starts with the sample size that the earlier one needed."""
        return replace(self.settings, partners=outcome.last.partners)

    def _lasso(self, state: State, design: Design, tests: Screen | None) -> Lasso:
        if tests is None:
            return Lasso.plain(state, design, self.n_jobs)
        return Lasso.calibrated(state, design, tests, self.n_jobs)

    def _lambda_for(self, pvalue: float) -> float:
        return calibrated_lambda(pvalue, self.problem.network.n, self.settings.k)

    def _screen(self, state: State) -> Screen:
        return screen(state, self.problem.design)

    def _untested(self, fit: Fit) -> Screen:
        """Covariates that shaped the positions cannot be tested against them."""
        return replace(
            self._screen(fit.state), pvalues=np.full(self.problem.encoding.count, np.nan)
        )

    def _everything(self) -> np.ndarray:
        design = self.problem.design
        return np.bincount(design.owners, design.moments.variance, self.problem.encoding.count) > 0

    def _design(self, covariates: np.ndarray) -> Design:
        return self.problem.design.take(self.problem.columns(covariates))


def _discoveries(tests: Screen, fdr: float) -> tuple[np.ndarray, float]:
    cut = discovery_threshold(tests.pvalues[tests.testable], fdr)
    return tests.testable & (tests.pvalues <= cut), cut
