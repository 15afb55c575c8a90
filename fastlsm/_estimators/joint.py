"""The joint latent space model, without selection."""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._data.align import align
from .._data.network import Network
from .._data.problem import Problem, prepare
from .._data.study import with_study
from .._data.study_doubts import doubt_design
from .._data.tie_doubts import doubt_ties
from .._fit.design_effects import with_design_effect
from .._fit.settings import Settings
from .._fit.solve import partners_for
from .._fit.term_checks import prepare_terms
from .._fitted.result import COLLAPSED
from .._fitted.stages import Selection, Stages
from .._limits import (
    MAX_COMPONENTS,
    require_choice,
    require_integer,
    require_memory,
    require_number,
)
from .._model.formula import build_statistics, parse_terms
from .._model.layers import Layers
from .._model.registry import FAMILIES, GEOMETRIES
from .._model.tie_model import TieModel, doubt_dimensions
from .._parallel import serial_blas, thread_count
from .._progress import progress_bar
from .._random import generator
from .default import DefaultPipeline
from .pipeline import Pipeline
from .published import PublishedPipeline
from .results import BaseLSM

PIPELINES: dict[str, type[Pipeline]] = {
    "variational": DefaultPipeline,
    "adagrad": PublishedPipeline,
    "adam": PublishedPipeline,
}
PUBLISHED = {
    "covariate_weight": 0.1,
    "solver": "adagrad",
    "fit_intercept": False,
    "max_iter": 100_000,
    "tol": 1e-6,
}
BYTES_PER_COORDINATE = 280  # of a node's sociability and position, over the whole fit
BYTES_PER_COEFFICIENT = 16  # more, for each coefficient of a term
BYTES_PER_LAYER = 100  # and for each of several relations
BYTES_PER_SLOPE = 160  # of a column in a group, with the optimizer's history
BYTES_PER_COVARIANCE = 40  # for each of its k^2 entries, of which five copies can exist at once


class JointLSM(BaseLSM):
    """A latent space model of a network and, if they are given, all of its nodes' covariates.

        logit P(A_ij = 1) = intercept + a_i + a_j + geometry(z_i, z_j) + terms
        logit P(Y_ic = 1) = gamma_c + z_i . beta_c

    Parameters
    ----------
    n_components : int
        The dimension k of the positions. `select_dimension` can choose it.
    covariate_weight : float
        The weight of the covariates' loss beside the network's.
    covariate_types : dict, optional
        Overrides inferred types: maps a column to "binary", "categorical", "continuous",
        "count" or "skip".
    solver : {"variational", "adagrad", "adam"}
        The first carries each position's uncertainty. The others are the paper's Algorithm 1.
    fit_intercept : bool
        Whether the network has an intercept. Without one the paper's fit has density near 0.5.
    dyads : {"auto", "exact", "sampled"}
        Visit every pair of nodes, or keep the ties and sample the rest. "auto" samples where
        that is clearly faster: above 4,500 nodes, unless k or the degree is very high.
    directed : bool
        Fit ties as directed, with a sender and a receiver effect for each node.
    terms : list of str, optional
        Pair terms, whose coefficients `term_summary` reports. With c a column of Y, they are
        "nodematch(c)", "nodematch(c, diff=TRUE)", "nodemix(c)", "absdiff(c)", "nodecov(c)",
        "sendercov(c)" and "receivercov(c)". ergm's other names for those work too.
        "edgecov(name)" is a matrix in `pair_covariates`. A column in a term is held fixed: it is
        not modelled or tested, and the tests of the others adjust for it.
    geometry : {"inner", "distance"}
        The positions add z_i . z_j to the logit, or subtract the distance between them.
    family : {"binary", "count", "ordinal", "continuous"}
        Ties are present or absent, or negative binomial counts with an estimated size. For counts,
        the first line above is the logarithm of the expected count. The last two give a tie a
        positive rating or amount, which rises or falls with the same logit.
    two_mode : bool
        A is rows by columns, such as people by venues, and only a row and a column can be tied.
        Y and the attributes below then describe the rows.
    init : {"auto", "random"}
        "auto" starts the variational solver from the network's leading eigenvectors. The other
        solvers always start at random, as in the paper.
    n_init : int
        Starts of the first stage. The one with the least objective is kept.
    max_iter : int
        The most iterations in a stage. On sampled dyads, an iteration is a round of steps.
    tol : float
        The variational solver stops when an iteration gains less than this for each node, or
        on sampled dyads less than a multiple of it. The others stop when both mean log-losses
        have moved by less than this 500 times in a row.
    learning_rate : float
        The paper's eta, for "adagrad" and "adam".
    precision : {"float32", "float64"}
        Of the kernels' arithmetic on exact dyads. Sums and results are float64 either way.
    warm_start : bool
        Start from the previous fit.
    n_jobs : int
        Cores to use; -1 means all. Results do not depend on it.
    random_state : int, Generator or None
        Seeds the random starts and the sampled dyads. An integer makes a fit repeatable.
    verbose : bool or None
        Show a progress bar. By default, only a long fit in a terminal or notebook shows one.

    Attributes
    ----------
    positions_ : ndarray of shape (n, k)
        On their principal axes, widest first. Several relations weigh the axes, so those are only
        put in order. Each group has axes of its own, so a study's positions cannot serve as
        regressors across its groups.
    position_covariances_ : ndarray of shape (n, k, k)
        They are computed on first use. Zero under "adagrad" and "adam", which do not estimate them.
    sociability_ : ndarray of shape (n,), or (n, 2) for senders and receivers
        What each node adds to the logits of its pairs.
    intercept_ : float
        With groups, their mean over the nodes. `group_summary` has each one's.
    groups_ : ndarray of shape (n,)
        With groups alone: each node's.
    size_ : float
        For counts alone. A count of mean m has the variance m + m^2 / size_.
    reciprocity_, reciprocity_interval_ : float, and (low, high)
        For directed ties alone: the correlation between a dyad's two directions that the model
        leaves, with its 95% interval. For several relations, dicts of them.
    coef_ : ndarray of shape (columns, k)
        One row a covariate, or a level of a categorical one. With groups, this and
        `covariate_intercept_` have a first axis for the rows of `group_summary`.
    coef_names_, covariate_intercept_ : ndarray of shape (columns,)
        The name and the intercept of each row of `coef_`.
    node_names_, feature_names_in_ : ndarray
        Labels, or 0, 1, ... and "x0", "x1", ... where the input had none.
    column_positions_, column_position_covariances_, column_sociability_, column_names_
        In two modes alone: the same for the columns.
    adjacency_, unobserved_
        The fitted ties, and the pairs that were left out. For several relations, dicts of them.
    dyads_ : {"exact", "sampled"}
        Which of the two the fit used.
    n_iter_, loss_curve_
        The iterations of the last stage, and the objective after each.
    converged_ : bool
        Whether every stage and every start converged.

    Examples
    --------
    >>> import fastlsm
    >>> data = fastlsm.simulate(random_state=0)
    >>> fastlsm.JointLSM(2, random_state=0).fit_transform(data.adjacency).shape
    (200, 2)
    """

    _published: Mapping[str, Any] = PUBLISHED

    def __init__(
        self,
        n_components: int = 2,
        *,
        covariate_weight: float = 0.5,
        covariate_types: Mapping[Any, str] | None = None,
        solver: str = "variational",
        fit_intercept: bool = True,
        dyads: str = "auto",
        directed: bool = False,
        terms: Sequence[str] | None = None,
        geometry: str = "inner",
        family: str = "binary",
        two_mode: bool = False,
        init: str = "auto",
        n_init: int = 1,
        max_iter: int = 1000,
        tol: float = 1e-4,
        learning_rate: float = 10.0,
        precision: str = "float32",
        warm_start: bool = False,
        n_jobs: int | None = -1,
        random_state: Any = None,
        verbose: bool | None = None,
    ) -> None:
        self.n_components = n_components
        self.covariate_weight = covariate_weight
        self.covariate_types = covariate_types
        self.solver = solver
        self.fit_intercept = fit_intercept
        self.dyads = dyads
        self.directed = directed
        self.terms = terms
        self.geometry = geometry
        self.family = family
        self.two_mode = two_mode
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.learning_rate = learning_rate
        self.precision = precision
        self.warm_start = warm_start
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @classmethod
    def published(cls, n_components: int = 2, **params: Any) -> Self:
        """The paper's algorithm at its authors' settings, which `params` override.

        It covers undirected ties and complete binary covariates, and refuses anything else.
        """
        return cls(n_components, **{**cls._published, **params})

    def fit(
        self,
        A: Any,
        Y: Any = None,
        *,
        unobserved: Any = None,
        pair_covariates: Any = None,
        column_covariates: Any = None,
        groups: Any = None,
        respondents: Any = None,
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        A : array, sparse matrix, DataFrame, or networkx or igraph graph
            The network. A positive weight is a tie or its value, and NaN an unobserved pair.
            A dict of networks holds several relations, whose nodes are matched by label.
        Y : array, sparse matrix, DataFrame or list of node attribute names, optional
            One row a node. If A and Y both have labels, rows are matched by label.
        unobserved : array of shape (m, 2), optional
            Pairs whose tie status is unknown, in the form that `predict_edges` takes. With
            several relations they apply to all, or are a dict by relation.
        pair_covariates : dict, optional
            For each "edgecov(name)" in `terms`, a matrix in any form that A may have. NaN is a
            missing value. If it has labels, it is matched by them.
        column_covariates : optional
            With two_mode=True: as Y, with one row for each column of A.
        groups : sequence, dict or column name, optional
            For a study of many networks: a label for each node, or the name of a column of Y,
            which is then no covariate. Pairs exist only within a group. Each group has its own
            intercept and map, and the tests compare nodes within it. In two modes a column is in
            the group of its rows, unless the labels go on to the columns, or `column_covariates`
            has that column too.
        respondents : sequence of bool, dict or column name, optional
            Who was asked for their ties. Anyone else can only be named, and the tests compare
            them with one another. In two modes it describes the rows. For this and `groups`, a
            dict or a Series with labels is matched by them, a column of a table without labels
            stays with the rows of Y, and a plain sequence follows the rows of A.

        Returns
        -------
        self
        """
        self._check_parameters()
        if Y is not None and _called_by_scikit_learn():
            warnings.warn(
                f"scikit-learn passed its target to {type(self).__name__}, which fits it as a "
                "covariate, so the positions leak it. Use LatentPositions, which ignores y.",
                stacklevel=2,
            )
        k, rng = int(self.n_components), generator(self.random_state)
        threads = thread_count(self.n_jobs)
        family, directed = FAMILIES[self.family], bool(self.directed)
        kind = family.support, bool(self.two_mode)
        with self._waiting("Preparing"):
            network, tables = align(A, Y, directed, unobserved, *kind, column_covariates)
            network, tables = with_study(network, tables, groups, respondents)
            problem = prepare(network, tables, k, self.covariate_types, threads)
            del network
            statistics = build_statistics(parse_terms(self.terms), problem, pair_covariates)
            self._check_problem(problem, len(statistics))
        method = self._method()
        dyads = self.dyads if method.solver.samples else "exact"

        with serial_blas(), progress_bar("Fitting", self.verbose) as advance:
            terms = prepare_terms(statistics, problem.network, problem.rows, self.fit_intercept)
            layers = Layers.alike(len(problem.network.relations), k)
            law = family.start(np.concatenate([each.values for each in problem.network.relations]))
            model = TieModel(
                problem.network.blocks,
                directed,
                terms=terms,
                family=law,
                layers=layers,
                one_chance=problem.network.one_chance,
            )
            model = model.with_geometry(GEOMETRIES[self.geometry], problem.network, k)
            if not isinstance(A, Network):  # a study's own refits are there to compare dimensions
                doubt_dimensions(model, problem.network, k)
            model = with_design_effect(model, problem.network)
            resume = self.warm_start and hasattr(self, "_fitted")
            warm = self._fitted.as_warm_start(problem, model, k) if resume else None
            if warm is not None and not self.fit_intercept:
                warm = warm.without_intercept()
            settings = Settings(
                k=k,
                solver=self.solver,
                covariate_weight=float(self.covariate_weight),
                fit_intercept=bool(self.fit_intercept),
                partners=partners_for(problem.network, model, k, dyads),
                random_start=self.init == "random",
                float64=self.precision == "float64",
                max_iter=int(self.max_iter),
                tol=float(self.tol),
                learning_rate=float(self.learning_rate),
                threads=threads,
                advance=advance,
            )
            pipeline = method(problem, model, settings, rng, int(self.n_init), self.n_jobs, warm)
            self._publish(pipeline.result(*self._run(pipeline)))
        if not self.converged_:
            warnings.warn(
                f"The fit did not converge within max_iter={self.max_iter}. Raise max_iter or tol.",
                ConvergenceWarning,
                stacklevel=2,
            )
        if self._fitted.collapsed:
            warnings.warn(COLLAPSED, stacklevel=2)
        if len(terms) and np.isnan(self._fitted.coefficients.covariance).any():
            warnings.warn(
                "The terms have no standard errors, since the fit is not at a minimum in them. "
                "Lower tol, or remove terms that nearly repeat others.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return self

    def fit_transform(
        self,
        A: Any,
        Y: Any = None,
        *,
        unobserved: Any = None,
        pair_covariates: Any = None,
        column_covariates: Any = None,
        groups: Any = None,
        respondents: Any = None,
    ) -> np.ndarray:
        """Fit as `fit` does, and return `positions_`."""
        more = {"pair_covariates": pair_covariates, "column_covariates": column_covariates}
        more |= {"groups": groups, "respondents": respondents}
        return self.fit(A, Y, unobserved=unobserved, **more).positions_

    def _method(self) -> type[Pipeline]:
        require_choice("solver", self.solver, tuple(PIPELINES))
        return PIPELINES[self.solver]

    def _run(self, pipeline: Pipeline) -> tuple[Stages, Selection]:
        return pipeline.joint()

    def _check_parameters(self) -> None:
        require_integer("n_components", self.n_components, 1, MAX_COMPONENTS)
        require_integer("n_init", self.n_init, 1)
        require_integer("max_iter", self.max_iter, 1)
        require_number("covariate_weight", self.covariate_weight, zero=True)
        require_number("tol", self.tol, zero=True)
        require_number("learning_rate", self.learning_rate)
        method = self._method()
        require_choice("geometry", self.geometry, tuple(GEOMETRIES))
        require_choice("family", self.family, tuple(FAMILIES))
        parse_terms(self.terms)
        require_choice("init", self.init, ("auto", "random"))
        require_choice("dyads", self.dyads, ("auto", "exact", "sampled"))
        require_choice("precision", self.precision, ("float32", "float64"))
        for flag in ("fit_intercept", "directed", "two_mode", "warm_start"):
            require_choice(flag, getattr(self, flag), (True, False))
        if self.directed and self.two_mode:
            raise ValueError("A tie between two modes has no direction. Set directed=False.")
        if not isinstance(self.covariate_types, Mapping | None):
            raise ValueError("covariate_types must be a dict from column names to types.")
        method.check_parameters(self)

    def _check_problem(self, problem: Problem, coefficients: int) -> None:
        n, k = problem.network.n, self.n_components
        per_coordinate = BYTES_PER_COORDINATE + BYTES_PER_COEFFICIENT * coefficients
        per_coordinate += BYTES_PER_LAYER * len(problem.network.layers)
        require_memory(
            n * (per_coordinate * (k + 1.0 + self.directed) + BYTES_PER_COVARIANCE * k * k),
            f"Fitting {n:,} nodes in {k} dimensions",
            "Lower n_components, or fit a part of the network.",
        )
        if (groups := problem.network.blocks.count) > 1:
            require_memory(
                BYTES_PER_SLOPE * groups * len(problem.design) * (k + 1.0),
                f"Fitting {len(problem.design):,} columns in each of {groups:,} groups",
                "Pass the covariates in blocks.",
            )
        self._method().check_problem(problem)
        doubt_design(problem)
        doubt_ties(problem.network, FAMILIES[self.family].support)


def _called_by_scikit_learn() -> bool:
    """Whether the first caller outside this package is a Pipeline, a search or the like."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("fastlsm."):
        frame = frame.f_back
    return frame is not None and frame.f_globals.get("__name__", "").startswith("sklearn.")
