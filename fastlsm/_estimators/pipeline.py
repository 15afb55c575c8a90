"""The stages that the default and the published pipeline share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._data.problem import Problem
from .._fit.coefficients import Coefficients
from .._fit.design_effects import covariate_design_effect, with_design_effect
from .._fit.settings import Fit, Settings
from .._fit.solve import Solver, best_of_starts
from .._fit.term_fit import fit_terms
from .._fitted.result import Result
from .._fitted.stages import Selection, Stages, Warm
from .._model.family import Binary
from .._model.layers import Layers
from .._model.state import State
from .._model.tie_model import TieModel
from .._selection.adjusters import Adjusters
from .._selection.evidence import TESTS
from .._selection.rules import Lasso, calibrated_lambda
from .._selection.screen import Screen, screen

RECALIBRATIONS = 3
USUAL_FDR = 0.05  # at which a fit that selects nothing says how its covariates relate


@dataclass(frozen=True)
class Pipeline(ABC):
    solver: ClassVar[Solver]
    always_tests: ClassVar[bool] = True  # otherwise only criterion="fdr" gives p-values

    problem: Problem
    model: TieModel
    settings: Settings
    rng: np.random.Generator
    n_init: int
    n_jobs: int | None
    warm: Warm | None

    @staticmethod  # noqa: B027
    def check_parameters(estimator: Any) -> None:
        """Refuse the parameters that the method does not cover."""

    @staticmethod  # noqa: B027
    def check_problem(problem: Problem) -> None:
        """Refuse the data that it does not cover."""

    @abstractmethod
    def joint(self) -> tuple[Stages, Selection]:
        """Fit the network and every covariate."""

    @abstractmethod
    def select_by_information(
        self, tests: Sequence[str], criterion: str, lambdas: Any, delta: Any
    ) -> tuple[Stages, Selection]:
        """Keep the covariates of the lasso that has the least AIC or BIC."""

    def select_by_fdr(
        self, tests: Sequence[str], adjust_for: Any, fdr: float, delta: Any
    ) -> tuple[Stages, Selection]:
        """Those that relate by position join the fit."""
        stages = self.network_alone(tests, adjust_for)
        evidence = stages.tests.evidence
        passed = evidence.passed(fdr)
        lam = calibrated_lambda(evidence.threshold(fdr), self.problem.network.n, self.settings.k)
        stages = self.refit(stages, stages.tests.joining(fdr), stages.tests, lam, delta)
        return stages, Selection(evidence.qvalues <= fdr, passed)

    def owners_of(self, kept: np.ndarray) -> Selection:
        """The covariates of the columns that the lasso kept, which relate by position."""
        support = np.bincount(self.problem.design.owners, kept, self.problem.encoding.count) > 0
        return Selection(support, np.outer(support, np.equal(TESTS, "position")))

    def result(self, stages: Stages, selection: Selection) -> Result:
        """Add the terms' own fit, and return to the user's order."""
        settings, seed = self._weighted(stages.design_effect), int(self.rng.integers(2**62))
        coefficients = Coefficients.of(stages.last.state)
        if len(self.model.terms):
            intercept = coefficients.estimates[0]  # which goes with the map's scale
            fit, coefficients = fit_terms(*self._start_of_terms(stages), self.settings, self.rng)
            coefficients.estimates[0] = intercept
            stages = replace(stages, converged=stages.converged and fit.converged)
        return Result.of(self.problem, settings, stages, selection, coefficients, seed)

    def _start_of_terms(self, stages: Stages) -> tuple[Network, State]:
        """The ties that the terms are estimated from, and their fit without covariates.

        A hurdle model's terms are about having a tie. Its values share the predictor and would
        bend it, so they are left out, unless nearly every pair is tied.
        """
        if not (self.model.family.hurdle and self.problem.network.has_non_ties):
            return self.problem.network, stages.first
        network = self.problem.network.without_values()
        layers = Layers.alike(len(network.relations), self.settings.k)
        model = with_design_effect(replace(self.model, family=Binary(), layers=layers), network)
        problem = replace(self.problem, network=network)
        binary = replace(self, problem=problem, model=model, warm=None)
        return network, binary.first(np.zeros(problem.encoding.count, bool)).state

    def first(self, covariates: np.ndarray) -> Fit:
        network, design, settings = self.problem.network, self._design(covariates), self.settings
        if self.warm is None:
            given = self.solver, self.model, network, design, settings
            fit = best_of_starts(*given, self.rng, self.n_init, self.n_jobs)
        else:
            start = self.warm.first.with_zero_coef(len(design))
            fit = self.solver.run(network, design, start, settings, self.rng)
        for _ in range(RECALIBRATIONS):  # the fit tells how far the relations repeat one another
            model = with_design_effect(fit.state.model, network, fit.state)
            if model.layers.resemble(fit.state.model.layers):
                break
            start = replace(fit.state, model=model)
            fit = self.solver.run(network, design, start, settings, self.rng)
        return fit

    def network_alone(self, tests: Sequence[str], adjust_for: Any) -> Stages:
        """Positions that no covariate has shaped, and each covariate's tests."""
        adjusters = Adjusters.of(self.problem, adjust_for, self.model.terms)  # first: it may refuse
        fit = self.first(np.zeros(self.problem.encoding.count, bool))
        found = screen(self.problem, fit.state, adjusters, tests, self.settings.threads)
        return self.without_covariates(fit, found)

    def without_covariates(self, fit: Fit, tests: Screen) -> Stages:
        state = replace(fit.state, coef=fit.state.coef[:0])
        nothing = np.empty(0, np.int64), np.zeros(self.problem.encoding.count, bool)
        return Stages(state, replace(fit, state=state), *nothing, tests, fit.converged)

    def refit(
        self, so_far: Stages, modelled: np.ndarray, tests: Screen | None, lam: float, delta: Any
    ) -> Stages:
        """Fit jointly on `modelled`, from the lasso's coefficients."""
        columns, design = self.problem.columns(modelled), self._design(modelled)
        if not len(columns):
            return replace(so_far, lam=lam, delta=0.0)
        state, design_effect = so_far.last.state, 1.0
        if self.model.blocks.groups is None:
            coef, delta = self.lasso(state, design, tests).coefficients(lam, delta)
        else:  # no lasso spans maps that each have a rotation of their own
            coef, delta = design.null_coef(self.model.blocks, state.k), 0.0
            design_effect = covariate_design_effect(design, self.model.blocks)
        start = replace(state, coef=coef)
        warm = self.warm
        if warm is not None and warm.modelled is not None and (warm.modelled == modelled).all():
            start = replace(warm.last, coef=warm.last.coef[columns])
        fit = self.solver.run(
            self.problem.network, design, start, self._weighted(design_effect), self.rng
        )
        converged = so_far.converged and fit.converged
        return Stages(
            so_far.first, fit, columns, modelled, so_far.tests, converged, lam, delta, design_effect
        )

    def lasso(self, state: State, design: Design, tests: Screen | None) -> Lasso:
        if tests is None:
            return Lasso.plain(state, design, self.n_jobs)
        return Lasso.calibrated(state, design, tests, self.n_jobs)

    def _weighted(self, design_effect: float) -> Settings:
        return replace(
            self.settings, covariate_weight=self.settings.covariate_weight / design_effect
        )

    def _design(self, covariates: np.ndarray) -> Design:
        return self.problem.design.take(self.problem.columns(covariates))
