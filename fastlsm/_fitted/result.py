"""Everything that a fit found, in the user's order of nodes and covariates."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.blocks import Blocks
from .._data.covariates import Encoding
from .._data.labels import listed, locate
from .._data.network import NO_PAIRS, Network, inverse
from .._data.problem import Problem
from .._fit.coefficients import Coefficients
from .._fit.reciprocity import Reciprocity, estimate_reciprocity
from .._fit.settings import Settings
from .._fit.uncertainty import position_covariances
from .._kernels.strata import centre_within, stratum_grams
from .._kernels.threads import NODES_PER_TASK, run
from .._model.family import Family
from .._model.geometry import Geometry
from .._model.predict import covariate_logits
from .._model.state import State
from .._model.tie_model import TieModel
from .._selection.evidence import Evidence
from .._tuned import MOST_VARIANCE_FRACTION
from .associations import Associations
from .auc import area_under_curve
from .deferred import Deferred
from .stages import Selection, Stages, Warm

MODES = ("rows", "columns")
COLLAPSED = (
    "The positions have collapsed to the centre, so the map says nothing, and ties are predicted "
    "without it. The network may have no further structure. If it has, lower n_components."
)


class Nodes(NamedTuple):
    """One mode's nodes as they are reported, on the principal axes."""

    positions: np.ndarray
    sociability: np.ndarray  # two columns, for senders and receivers, if ties are directed
    labels: np.ndarray


@dataclass(frozen=True, eq=False)
class Result:
    """A fit, with the parameters that it was fitted with. `result_of(estimator)` gives it.

    Tables, sentences, studies, plots, the report and the command line all read this, so
    `set_params` after a fit changes none of them. Nodes and covariates are in the user's order.
    In two modes, the rows' come first. A covariate has one column of the design, or one a level.

    Attributes
    ----------
    network : Network
        The ties that were fitted, the pairs that were left out, and the nodes' labels. Its `blocks`
        have the groups and the respondents.
    encoding : Encoding
        Each covariate's name, type, levels and columns.
    first : State
        The parameters after the first stage, from which a warm start resumes.
    state : State
        The final ones, with a row of `coef` for every column. Both states are on the fit's axes,
        where the variances are diagonal. `rotations` turn those to the reported axes.
    covariances : Deferred, of shape (n, k, k)
        The positions' uncertainty, on the fit's axes.
    coefficients : Coefficients
        The state's intercept, and the standardized terms as they are reported, from a fit of their
        own. Without terms the covariance is NaN.
    covariate_weight : float
        Of the covariates' loss beside the network's.
    support : boolean ndarray of shape (q,)
        The selected covariates or, without selection, those in the fit.
    varies : boolean ndarray of shape (q,)
        Those that take more than one value.
    evidence : Evidence
        Each covariate's p-values, q-value and effect size.
    passed : boolean ndarray of shape (q, 3)
        Which of the three tests each covariate passed.
    aucs : Deferred, of shape (q,)
        In-sample, for the binary and categorical covariates in the fit. NaN for the rest.
    associations : Associations
        Each level's activity and mixing ratios, counted on first use.
    counts, means : ndarray of shape (columns,)
        The number of each column's observed cells, and their mean.
    losses : ndarray
        The objective after each iteration of the last stage.
    converged : bool
        Whether every stage and every start did.
    sampled : bool
        Whether the pairs without a tie were sampled.
    lam, delta : float
        The lasso's penalty and the measurement-error penalty. NaN where there was no lasso.
    estimator : str
        The name of the estimator's class.
    parameters : mapping
        A copy of its `get_params()` at the time of the fit. The estimator adds these last two.
    """

    network: Network
    encoding: Encoding
    first: State
    state: State
    covariances: Deferred
    coefficients: Coefficients
    covariate_weight: float
    support: np.ndarray
    varies: np.ndarray
    evidence: Evidence
    passed: np.ndarray
    aucs: Deferred
    associations: Associations
    counts: np.ndarray
    means: np.ndarray
    losses: np.ndarray
    converged: bool
    sampled: bool
    lam: float
    delta: float
    estimator: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        problem: Problem,
        settings: Settings,
        stages: Stages,
        selection: Selection,
        coefficients: Coefficients,
        seed: int,
    ) -> "Result":
        """`seed` is for the sample of pairs behind the covariances."""
        associations = Associations.of(problem, stages.tests.strata, stages.tests.evidence.withheld)
        design, settings = problem.design, replace(settings, advance=Settings.advance)
        count, mean, *_ = design.moments
        coef = design.null_coef(problem.network.blocks, settings.k)
        coef[stages.columns] = stages.last.state.coef
        state = replace(stages.last.state, coef=coef).take(problem.rows)
        assert associations.problem is not None
        fitted = associations.problem, state, stages.columns, settings
        return cls(
            network=problem.given,
            encoding=problem.encoding,
            first=replace(stages.first, coef=coef[:0]).take(problem.rows),
            state=state,
            covariances=Deferred(partial(_covariances, *fitted, seed)),
            coefficients=coefficients,
            covariate_weight=float(settings.covariate_weight),
            support=selection.support,
            varies=problem.varies,
            evidence=stages.tests.evidence,
            passed=selection.passed,
            aucs=Deferred(partial(_aucs, *fitted)),
            associations=associations,
            counts=count,
            means=mean,
            losses=stages.last.losses,
            converged=bool(stages.converged),
            sampled=settings.partners > 0,
            lam=float(stages.lam),
            delta=float(stages.delta),
        )

    @property
    def family(self) -> Family:
        return self.state.model.family

    @property
    def geometry(self) -> Geometry:
        return self.state.model.geometry

    @property
    def intercept(self) -> float:
        """The logit's constant that goes with the reported terms, in their original units."""
        terms, estimates = self.state.model.terms, self.coefficients.estimates
        return float(estimates[0] - estimates[1:] * terms.scalings @ terms.centres)

    @property
    def dyads(self) -> str:
        return "sampled" if self.sampled else "exact"

    @cached_property
    def rotations(self) -> np.ndarray:
        """Each group's rotation to principal axes: widest first, and signed for a positive skew.

        Several relations weigh the fit's own axes, so those are only put in one order.
        """
        z, blocks, k = self.state.positions, self.network.blocks, self.state.k
        order = np.argsort(z[:, 0])  # sums must not depend on the nodes' order
        groups, sizes = blocks.codes[order], np.maximum(blocks.sizes, 1).astype(float)
        z = centre_within(z.take(order, axis=0), groups, sizes)
        scatters = stratum_grams(z, groups, blocks.count)
        if len(self.state.model.layers) > 1:
            scatters[:] = np.diag(scatters.sum(axis=0).diagonal())
        axes = np.linalg.eigh(scatters)[1][:, :, ::-1]
        turned = z @ axes[0] if blocks.groups is None else np.einsum("ij,ijk->ik", z, axes[groups])
        skews = [np.bincount(groups, x * x * x, blocks.count) for x in turned.T]
        return axes * np.copysign(1, np.transpose(skews)).reshape(-1, 1, k)

    @property
    def rotation(self) -> np.ndarray:
        """The rotation to principal axes of a single network."""
        return self.rotations[0]

    def of_mode(self, mode: int) -> "Result":
        """One mode's nodes and covariates, without ties. In one mode, the whole."""
        return self._modes[mode] if self.network.split else self

    @cached_property
    def _modes(self) -> list["Result"]:
        return [self._of_one_mode(mode) for mode in range(2)]

    def _of_one_mode(self, mode: int) -> "Result":
        nodes = self.network.modes[mode]
        size = self.network.sizes[mode]
        covariates = self.encoding.modes == mode
        columns = np.repeat(covariates, np.diff(self.encoding.first_columns))
        whole = self.network.blocks
        blocks = Blocks(size, 0, None if whole.groups is None else whole.groups[nodes], whole.names)
        network = Network(size, NO_PAIRS, NO_PAIRS, False, self.network.labels[mode])
        state = State(
            model=TieModel(blocks),
            means=self.state.means[nodes],
            variances=self.state.variances[nodes],
            intercept=self.state.intercept,
            coef=self.state.coef[columns],
        )
        evidence = Evidence(
            by_test=self.evidence.by_test[covariates],
            withheld=self.evidence.withheld[covariates],
            effect_sizes=self.evidence.effect_sizes[covariates],
            weights=self.evidence.weights,
        )
        return replace(
            self,
            network=network if blocks.is_plain else network.within(blocks),
            encoding=self.encoding.of_mode(mode),
            state=state,
            covariances=self.covariances.part(nodes),
            support=self.support[covariates],
            varies=self.varies[covariates],
            evidence=evidence,
            passed=self.passed[covariates],
            aucs=self.aucs.part(covariates),
            counts=self.counts[columns],
            means=self.means[columns],
        )

    def nodes(self, mode: int) -> Nodes:
        part = self.of_mode(mode)
        effects = part.state.means[:, : part.state.effects].copy()
        return Nodes(
            positions=np.einsum("...j,...jk->...k", part.state.positions, self._rotations_of(mode)),
            sociability=effects if self.network.directed else effects[:, 0],
            labels=part.node_names.to_numpy(copy=True),
        )

    def position_covariances(self, mode: int) -> np.ndarray:
        """Those of one mode's nodes as they are reported, on the principal axes."""
        rotations = self._rotations_of(mode)
        turned = rotations.swapaxes(-1, -2) @ self.of_mode(mode).covariances.value @ rotations
        return (turned + turned.transpose(0, 2, 1)) / 2

    def _rotations_of(self, mode: int) -> np.ndarray:
        """The one rotation or, in a study, each node's."""
        groups = self.of_mode(mode).network.blocks.groups
        return self.rotation if groups is None else self.rotations[groups]

    @cached_property
    def reciprocity(self) -> list[Reciprocity]:
        """Each relation's reciprocity, estimated on first use. Undirected ties have none."""
        relations = self.network.relations if self.network.directed else []
        return [
            estimate_reciprocity(relation, self.state.layer(layer))
            for layer, relation in enumerate(relations)
        ]

    @property
    def collapsed(self) -> bool:
        return self.state.posterior_variance_fraction() > MOST_VARIANCE_FRACTION

    @cached_property
    def modelled(self) -> np.ndarray:
        """A mask of the covariates that are in the joint fit."""
        return np.logical_or.reduceat(self.state.has_slopes, self.encoding.first_columns[:-1])

    @property
    def conditioned(self) -> np.ndarray:
        """A mask of the covariates that a term reads."""
        return np.isin(np.arange(self.encoding.count), self.state.model.terms.covariates)

    @property
    def held(self) -> np.ndarray:
        """A mask of the covariates that are held fixed, by `adjust_for` or by a term."""
        withheld = self.evidence.withheld
        is_published = withheld.all() and not self.conditioned.any()  # it has no tests or terms
        return withheld & (not is_published)

    @property
    def held_names(self) -> list[Any]:
        return list(self.encoding.names[self.held])

    @property
    def fixed_by_design(self) -> list[str]:
        """What a study's tests and ratios always hold fixed."""
        blocks = self.network.blocks
        names = [] if blocks.names is None else [blocks.names.name or "group"]
        return names + ["response"] * (blocks.respondents is not None)

    @property
    def untestable(self) -> np.ndarray:
        """A mask of the covariates that vary, but not among the nodes that the tests compare."""
        return self.varies & ~self.evidence.tested & ~self.evidence.withheld

    @property
    def why_untested(self) -> str:
        if self.network.has_only_couples:
            return "no group has more than one pair, so there are no pairs to compare"
        if alike := [*self.fixed_by_design, *self.held_names]:
            return f"nothing is left to compare among nodes with the same {listed(alike)}"
        return "the nodes that have it give these tests nothing to compare"

    @property
    def candidates(self) -> np.ndarray:
        """A mask of the covariates that could have been selected."""
        return self.varies & ~self.held & ~self.untestable

    def by_evidence(self, among: np.ndarray | None = None) -> np.ndarray:
        """The places of all covariates, or of a mask's, strongest first. P-values can be equal."""
        pvalues = np.nan_to_num(self.evidence.pvalues, nan=1)
        effect_sizes = np.nan_to_num(self.evidence.effect_sizes)
        order = np.lexsort([-effect_sizes, pvalues])
        return order if among is None else order[among[order]]

    @property
    def related(self) -> np.ndarray:
        """The places of the covariates that were found to relate, strongest first."""
        return self.by_evidence(self.support & self.passed.any(axis=1))

    @property
    def predictable(self) -> np.ndarray:
        """A mask of the design's columns that stand for values: not skipped, empty or groupings."""
        groupings = self.encoding.field("kind") == "grouping"
        return (self.counts > 0) & ~np.repeat(groupings, np.diff(self.encoding.first_columns))

    @property
    def node_names(self) -> pd.Index:
        names = self.network.names
        return pd.RangeIndex(self.network.n) if names is None else names

    def spelled_labels(self) -> list[str]:
        """The labels of every mode's nodes, as text."""
        modes = range(len(self.network.modes))
        return [str(label) for mode in modes for label in self.of_mode(mode).node_names.tolist()]

    def as_warm_start(self, problem: Problem, model: TieModel, k: int) -> Warm:
        old, new = self.network, problem.given
        if (old.sizes, old.directed, self.state.k) != (new.sizes, new.directed, k):
            raise ValueError(
                "warm_start needs the same number of nodes, n_components and directed as the "
                "previous fit. Set warm_start=False to start afresh."
            )
        if _outline(self.state.model) != _outline(model) or list(old.layers) != list(new.layers):
            raise ValueError(
                "warm_start needs the same family, geometry and terms as the previous fit, and the "
                "same relations. Set warm_start=False to start afresh."
            )
        nodes = np.arange(new.n)
        for mode, before, now in zip(new.modes, old.labels, new.labels, strict=True):
            if before is None or now is None:
                continue
            places = locate(now, before)
            if (places < 0).any():
                raise ValueError("warm_start needs the same node labels as the previous fit.")
            nodes[mode] = mode.start + places
        if not np.array_equal(old.blocks.strata[nodes], new.blocks.strata):
            raise ValueError(
                "warm_start needs the same groups and respondents as the previous fit."
            )
        nodes = nodes[np.argsort(problem.rows)]
        same = np.array_equal(self.encoding.column_names(), problem.encoding.column_names())
        return Warm(
            first=self.first.take(nodes).under(model),
            last=self.state.take(nodes).under(model),
            modelled=self.modelled if same else None,
        )


def _outline(model: TieModel) -> list[str]:
    return [model.family.name, model.geometry.name, *(each.name for each in model.terms.statistics)]


def _covariances(
    problem: Problem, state: State, columns: np.ndarray, settings: Settings, seed: int
) -> np.ndarray:
    """`state` and the result are in the user's order. `columns` were in the joint fit."""
    state = replace(state, coef=state.coef[columns]).take(inverse(problem.rows))
    network = replace(problem.network)  # a copy, so that the rows that it caches are not kept
    design, rng = problem.design.take(columns), np.random.default_rng(seed)
    return position_covariances(network, design, state, settings, rng).take(problem.rows, axis=0)


def _aucs(problem: Problem, state: State, columns: np.ndarray, settings: Settings) -> np.ndarray:
    """The in-sample AUC of each fitted covariate of zeros and ones; a mean over levels.

    A group's own intercept is left out, since it owes nothing to the positions.
    """
    design, count, state = problem.design, problem.encoding.count, state.take(inverse(problem.rows))
    columns = columns[design.gaussian[columns] == 0]
    z, s = np.asfortranarray(state.positions), np.asfortranarray(state.position_variances)
    groups = state.model.blocks.groups

    def area(place: int) -> float:
        y = design.column(columns[place])
        coef = state.coef[columns[place : place + 1]]
        if groups is not None:
            coef[:, :, 0] = 0
        scores = covariate_logits(z, s, coef, groups)[:, 0]
        return area_under_curve(scores.compress(y == 1), scores.compress(y == 0))

    areas = run(area, len(columns), settings.threads if design.n > NODES_PER_TASK else 1)
    levels = np.bincount(design.owners[columns], minlength=count)
    return np.bincount(design.owners[columns], areas, count) / np.where(levels, levels, np.nan)
