"""The stages of a fit, in order. docs/method.md gives the reasons."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._data.design import Design
from .._data.problem import Problem
from .._fit.solve import solve, solve_afresh
from .._fit.state import Fit, Settings, State
from .._fit.uncertainty import position_covariances
from .._selection.adjusters import Adjusters
from .._selection.evidence import TESTS
from .._selection.rules import Lasso, calibrated_lambda
from .._selection.screen import Screen, screen

USUAL_FDR = 0.05  # at which a fit that selects nothing says how its covariates relate
FIRST_STAGE_SHARE = 0.9  # of the published method's iterations


@dataclass(frozen=True)
class Outcome:
    """Nodes are in the problem's order, and `last.state.coef` has a row for each of `columns`."""

    first: State
    last: Fit
    columns: np.ndarray
    modelled: np.ndarray  # a mask of the covariates that `columns` belong to
    tests: Screen
    converged: bool
    lam: float = np.nan
    delta: float = np.nan


@dataclass(frozen=True)
class Selection:
    support: np.ndarray
    passed: np.ndarray  # for each covariate, which of TESTS it passed


@dataclass(frozen=True)
class Warm:
    """An earlier fit in the problem's order. Both states have a row of coef for every column."""

    first: State
    last: State
    modelled: np.ndarray | None  # None if the covariates have changed


@dataclass(frozen=True)
class Stages:
    problem: Problem
    settings: Settings
    rng: np.random.Generator
    n_init: int
    n_jobs: int | None
    warm: Warm | None

    def joint(self) -> tuple[Outcome, Selection]:
        """Fit the network and every covariate."""
        everything = self.problem.fittable
        if self.settings.solver != "variational":
            fit = self._first(everything, self.settings)
            columns, tests = self.problem.columns(everything), self._untested(fit)
            outcome = Outcome(fit.state, fit, columns, everything, tests, fit.converged)
        else:
            outcome = self._network_alone(TESTS, None)
            outcome = self._refit(outcome, everything, outcome.tests, 0.0, "auto")
        return outcome, Selection(everything, outcome.tests.evidence.passed(USUAL_FDR))

    def select_by_fdr(
        self, tests: Sequence[str], adjust_for: Any, fdr: float, delta: Any
    ) -> tuple[Outcome, Selection]:
        """Those that relate by position join the fit."""
        outcome = self._network_alone(tests, adjust_for)
        evidence = outcome.tests.evidence
        passed = evidence.passed(fdr)
        lam = calibrated_lambda(evidence.threshold(fdr), self.problem.network.n, self.settings.k)
        outcome = self._refit(
            outcome, passed[:, TESTS.index("position")], outcome.tests, lam, delta
        )
        return outcome, Selection(evidence.qvalues <= fdr, passed)

    def select_by_information(
        self, tests: Sequence[str], criterion: str, lambdas: Any, delta: Any
    ) -> tuple[Outcome, Selection]:
        """With the published solvers, this is the paper's Algorithm 2."""
        design, published = self.problem.design, self.settings.solver != "variational"
        stages = self
        if published:
            limit = max(int(FIRST_STAGE_SHARE * self.settings.max_iter), 1)
            fit = self._first(self.problem.fittable, replace(self.settings, max_iter=limit))
            outcome = self._without_covariates(fit, self._untested(fit))
            left = max(self.settings.max_iter - len(fit.losses), 1)
            stages = replace(self, settings=replace(self.settings, max_iter=left))
        else:
            outcome = self._network_alone(tests, None)
        calibration = None if published else outcome.tests
        lasso = self._lasso(outcome.last.state, design, calibration)
        lam, kept = lasso.by_information(criterion, lambdas, keep_one=published)
        support = np.bincount(design.owners, kept, self.problem.encoding.count) > 0
        passed = np.outer(support, np.equal(TESTS, "position"))
        return stages._refit(outcome, support, calibration, lam, delta), Selection(support, passed)

    def covariances(self, outcome: Outcome) -> np.ndarray:
        fitted = self.problem.network, self._design(outcome.modelled), outcome.last.state
        return position_covariances(*fitted, self.settings, self.rng)

    def _first(self, covariates: np.ndarray, settings: Settings) -> Fit:
        network, design = self.problem.network, self._design(covariates)
        if self.warm is None:
            return solve_afresh(network, design, settings, self.rng, self.n_init, self.n_jobs)
        start = replace(self.warm.first, coef=np.zeros((len(design), settings.k + 1)))
        return solve(network, design, start, settings, self.rng)

    def _network_alone(self, tests: Sequence[str], adjust_for: Any) -> Outcome:
        """Positions that no covariate has shaped, and each covariate's tests."""
        adjusters = Adjusters.of(self.problem, adjust_for)  # first, since it may refuse
        fit = self._first(np.zeros(self.problem.encoding.count, bool), self.settings)
        found = screen(self.problem, fit.state, adjusters, tests, self.settings.threads)
        return self._without_covariates(fit, found)

    def _without_covariates(self, fit: Fit, tests: Screen) -> Outcome:
        state = replace(fit.state, coef=fit.state.coef[:0])
        nothing = np.empty(0, np.int64), np.zeros(self.problem.encoding.count, bool)
        return Outcome(state, replace(fit, state=state), *nothing, tests, fit.converged)

    def _refit(
        self, so_far: Outcome, modelled: np.ndarray, tests: Screen | None, lam: float, delta: Any
    ) -> Outcome:
        """Fit jointly on `modelled`, from the lasso's coefficients."""
        columns, design = self.problem.columns(modelled), self._design(modelled)
        if not len(columns):
            return replace(so_far, lam=lam, delta=0.0)
        state = so_far.last.state
        coef, delta = self._lasso(state, design, tests).coefficients(lam, delta)
        start = replace(state, coef=coef)
        warm = self.warm
        if warm is not None and warm.modelled is not None and (warm.modelled == modelled).all():
            start = replace(warm.last, coef=warm.last.coef[columns])
        fit = solve(self.problem.network, design, start, self.settings, self.rng)
        converged = so_far.converged and fit.converged
        return Outcome(so_far.first, fit, columns, modelled, so_far.tests, converged, lam, delta)

    def _lasso(self, state: State, design: Design, tests: Screen | None) -> Lasso:
        if tests is None:
            return Lasso.plain(state, design, self.n_jobs)
        return Lasso.calibrated(state, design, tests, self.n_jobs)

    def _untested(self, fit: Fit) -> Screen:
        """Covariates that shaped the positions cannot be tested against them."""
        found = screen(self.problem, fit.state, Adjusters.of(self.problem), ())
        withheld = np.ones(self.problem.encoding.count, bool)
        return replace(found, evidence=replace(found.evidence, withheld=withheld))

    def _design(self, covariates: np.ndarray) -> Design:
        return self.problem.design.take(self.problem.columns(covariates))
