"""Everything that a fit found, in the user's order of nodes and covariates."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import logit

from .._data.blocks import pair_blocks
from .._data.covariates import Encoding
from .._data.design import Design
from .._data.labels import as_index, listed, locate
from .._data.network import NO_PAIRS, Network
from .._data.problem import Problem
from .._fit.settings import Settings
from .._kernels.threads import NODES_PER_TASK, run
from .._model.predict import covariate_logits
from .._model.state import State
from .._model.tie_model import TieModel
from .._selection.evidence import Evidence
from .associations import Associations
from .stages import Selection, Stages, Warm

IN_A_TERM = "held fixed: in a term"
NOT_TESTED = "not tested: "
MOST_OPEN = 0.9  # share of the positions' variance. Beyond it, the map shows nothing
COLLAPSED = (
    "The positions have collapsed to the centre, so the map says nothing, and ties are predicted "
    "without it. The network may have no further structure. If it has, lower n_components."
)


@dataclass(frozen=True)
class Result:
    """States are in the frame of the fit, where the variances are diagonal."""

    network: Network
    encoding: Encoding
    first: State  # after the first stage; a warm start resumes from it
    state: State  # has a row of coef for every column of the design
    covariances: np.ndarray  # of the positions, as reported
    coefficient_covariance: np.ndarray  # of (intercept, theta); NaN in a model without terms
    covariate_weight: float
    support: np.ndarray  # this and the next four: one entry a covariate
    varies: np.ndarray
    evidence: Evidence
    passed: np.ndarray  # which tests
    aucs: np.ndarray
    associations: Associations
    counts: np.ndarray  # this and the next: of each column's observed cells
    means: np.ndarray
    losses: np.ndarray
    converged: bool
    sampled: bool
    lam: float
    delta: float

    @classmethod
    def of(
        cls,
        problem: Problem,
        settings: Settings,
        outcome: Stages,
        selection: Selection,
        covariances: np.ndarray,
        coefficient_covariance: np.ndarray,
    ) -> "Result":
        design = problem.design
        count, mean, *_ = design.moments
        coef = np.zeros((len(design), settings.k + 1))
        null = logit(np.clip(mean, 1e-12, 1 - 1e-12))
        coef[:, 0] = np.where(design.gaussian, mean, null * (count > 0))
        coef[outcome.columns] = outcome.last.state.coef
        state = replace(outcome.last.state, coef=coef)
        return cls(
            network=problem.given,
            encoding=problem.encoding,
            first=replace(outcome.first, coef=coef[:0]).take(problem.rows),
            state=state.take(problem.rows),
            covariances=covariances.take(problem.rows, axis=0),
            coefficient_covariance=coefficient_covariance,
            covariate_weight=float(settings.covariate_weight),
            support=selection.support,
            varies=problem.varies,
            evidence=outcome.tests.evidence,
            passed=selection.passed,
            aucs=_aucs(state, design, outcome.columns, problem.encoding.count, settings.threads),
            associations=Associations.of(
                problem, outcome.tests.strata, outcome.tests.evidence.withheld
            ),
            counts=count,
            means=mean,
            losses=outcome.last.losses,
            converged=bool(outcome.converged),
            sampled=settings.partners > 0,
            lam=float(outcome.lam),
            delta=float(outcome.delta),
        )

    @cached_property
    def rotation(self) -> np.ndarray:
        """To principal axes, widest first, each signed so that its positions skew positive.

        Several relations weigh the fit's own axes, so those are kept.
        """
        z = self.state.positions
        z = z.take(np.argsort(z[:, 0]), axis=0)  # sums must not depend on the nodes' order
        z = z - z.mean(axis=0)
        scatter = np.einsum("ij,ik->jk", z, z)
        scatter = np.diag(scatter.diagonal()) if len(self.state.model.layers) > 1 else scatter
        axes = np.linalg.eigh(scatter)[1][:, ::-1]
        turned = z @ axes
        return axes * np.copysign(1, (turned * turned * turned).sum(axis=0))

    def of_mode(self, mode: int) -> "Result":
        """One mode's nodes and covariates, without ties. In one mode, the whole."""
        if not self.network.split:
            return self
        nodes, own, state = self.network.modes[mode], self.encoding.modes == mode, self.state
        columns, evidence = np.repeat(own, np.diff(self.encoding.first_columns)), self.evidence
        size, names = self.network.sizes[mode], self.network.labels[mode]
        moments = state.means[nodes], state.variances[nodes]
        alone = TieModel(pair_blocks(size))
        by_covariate = ("support", "varies", "passed", "aucs")
        return replace(
            self,
            network=Network(size, NO_PAIRS, NO_PAIRS, False, names),
            encoding=self.encoding.of_mode(mode),
            state=State(alone, *moments, state.intercept, state.coef[columns]),
            covariances=self.covariances[nodes],
            evidence=Evidence(
                evidence.by_test[own], evidence.withheld[own], evidence.effect_sizes[own],
                evidence.weights,
            ),
            counts=self.counts[columns],
            means=self.means[columns],
            **{name: getattr(self, name)[own] for name in by_covariate},
        )  # fmt: skip

    def nodes(self, mode: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """One mode's positions, their covariances, its sociability and its labels, as reported."""
        own, rotation = self.of_mode(mode), self.rotation
        turned = rotation.T @ own.covariances @ rotation
        effects = own.state.means[:, : own.state.effects].copy()
        return (
            np.einsum("ij,jk->ik", own.state.positions, rotation),
            (turned + turned.transpose(0, 2, 1)) / 2,
            effects if self.network.directed else effects[:, 0],
            own.node_names.to_numpy(copy=True),
        )

    @property
    def collapsed(self) -> bool:
        return self.state.open_share() > MOST_OPEN

    @cached_property
    def modelled(self) -> np.ndarray:
        """A mask of the covariates that are in the joint fit."""
        has_slopes = self.state.coef[:, 1:].any(axis=1)
        return np.logical_or.reduceat(has_slopes, self.encoding.first_columns[:-1])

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
    def untestable(self) -> np.ndarray:
        """A mask of the covariates that vary, but not among the nodes that the tests compare."""
        return self.varies & ~self.evidence.tested & ~self.evidence.withheld

    @property
    def why_untested(self) -> str:
        if self.held.any():
            names = listed(list(self.encoding.names[self.held]))
            return f"nothing is left to compare among nodes with the same {names}"
        return "the nodes that have it give these tests nothing to compare"

    @property
    def candidates(self) -> np.ndarray:
        """A mask of the covariates that could have been selected."""
        return self.varies & ~self.held & ~self.untestable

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
        """Those of every mode's nodes."""
        modes = range(len(self.network.modes))
        return [str(label) for mode in modes for label in self.of_mode(mode).node_names]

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
        for own, before, now in zip(new.modes, old.labels, new.labels, strict=True):
            if before is not None and now is not None:
                if ((places := locate(now, before)) < 0).any():
                    raise ValueError("warm_start needs the same node labels as the previous fit.")
                nodes[own] = own.start + places
        nodes = nodes[np.argsort(problem.rows)]
        same = np.array_equal(self.encoding.column_names(), problem.encoding.column_names())
        first, last = (state.take(nodes).under(model) for state in (self.first, self.state))
        return Warm(first, last, self.modelled if same else None)

    def summary(self) -> pd.DataFrame:
        encoding, n = self.encoding, np.array(self.network.sizes)[self.encoding.modes]
        first = encoding.first_columns[:-1]
        kinds, notes, counts = encoding.field("kind"), encoding.field("note"), self.counts[first]
        prevalence = np.where((kinds == "binary") & (counts > 0), self.means[first], np.nan)
        evidence, usable = self.evidence, kinds != "skip"
        remarks = (
            (usable & (counts == 0), "all values are missing"),
            (usable & (counts > 0) & ~self.varies, "constant: one value on every observed node"),
            (self.held & ~self.conditioned, "held fixed"),
            (self.conditioned, IN_A_TERM),
            (self.untestable, NOT_TESTED + self.why_untested),
        )
        for mask, remark in remarks:
            for c in np.flatnonzero(mask):
                notes[c] = "; ".join(filter(None, [notes[c], remark]))
        for c in np.flatnonzero(self.varies & (counts < n)):
            notes[c] = "; ".join(filter(None, [notes[c], f"{n[c] - counts[c]:,.0f} missing"]))
        kinds[kinds == "grouping"] = "categorical"
        kinds[usable & ~self.varies] = "constant"
        kinds[usable & (counts == 0)] = "empty"
        table = {
            "type": kinds,
            "selected": self.support,
            "p_value": evidence.pvalues,
            "effect_size": evidence.effect_sizes,
            "auc": self.aucs,
            "prevalence": prevalence,
            "note": notes,
            "q_value": evidence.qvalues,
            "relates_by": evidence.names(self.passed),
        }
        if self.network.split:
            table["mode"] = np.array(["rows", "columns"], object)[encoding.modes]
        return pd.DataFrame(table, index=encoding.names.rename("covariate"))

    def layer_summary(self, intercept: float) -> pd.DataFrame:
        if not self.network.layers:
            raise ValueError("The model has one relation. To fit several, pass A as a dict.")
        layers, relations = self.state.model.layers, self.network.relations
        weights = (layers.weights * np.ones(self.state.k)) @ self.rotation**2
        columns = {
            "ties": [len(own.ties) for own in relations],
            "unobserved": [len(own.unobserved) for own in relations],
            "intercept": intercept + layers.shifts,
            **{f"weight_{d}": own for d, own in enumerate(weights.T, 1)},
        }
        table = pd.DataFrame(columns, as_index(self.network.layers).rename("layer"))
        table.attrs["overlap"] = layers.overlap
        return table


def _outline(model: TieModel) -> list[str]:
    return [model.family.name, model.geometry.name, *(each.name for each in model.terms.statistics)]


def _aucs(
    state: State, design: Design, columns: np.ndarray, count: int, threads: int
) -> np.ndarray:
    """The in-sample AUC of each fitted covariate of zeros and ones; a mean over levels."""
    columns = columns[design.gaussian[columns] == 0]
    z, s = np.asfortranarray(state.positions), np.asfortranarray(state.position_variances)

    def area(place: int) -> float:
        y = design.column(columns[place])
        scores = covariate_logits(z, s, state.coef[columns[place : place + 1]])[:, 0]
        zeros, ones = np.sort(scores.compress(y == 0)), np.sort(scores.compress(y == 1))
        ranks = zeros.searchsorted(ones).sum() + zeros.searchsorted(ones, "right").sum()
        return ranks / (2 * len(zeros) * len(ones))

    areas = run(area, len(columns), threads if design.n > NODES_PER_TASK else 1)
    levels = np.bincount(design.owners[columns], minlength=count)
    return np.bincount(design.owners[columns], areas, count) / np.where(levels, levels, np.nan)
