"""The variational objective F_A + F_0 + weight * F_Y of docs/method.md, as a sum of factors.

It is minus the evidence lower bound (ELBO).

Every optimizer takes it as given. Fitting, placing new nodes and the published method differ only
in which pairs it has, and in whether the nodes are uncertain.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.design import Design
from .._data.network import NO_PAIRS, Network
from .._model.parameters import Parameters
from .._model.state import State
from .._model.tie_model import TieModel
from .design_effects import tie_weights
from .factors.anchors import Anchors
from .factors.compiled_pairs import SampledPairs, TiledPairs
from .factors.covariates import Covariates
from .factors.factor import Curvature, Factor, NodePrior, Part, Point, Shared
from .factors.linear_ties import LinearTies
from .factors.listed import ListedPairs, Ties
from .factors.priors import NodePriors, shared_means, shared_precisions
from .factors.relations import Relations, spread, stacked_runs
from .factors.walk import WalkPriors
from .features import Features, Gradient
from .rows import PairRows
from .sampling import Sampling
from .settings import Settings

PROBED_TIES = 500


def shared_parameters(state: State) -> Parameters:
    """The parameters that belong to no one node: the state's, and those that the priors declare."""
    return Parameters.joined(state.parameters() | NodePriors.parameters(state))


class Objective:
    """The factors of one model and its data. `state` gives the model and the parameters' shapes."""

    def __init__(
        self,
        state: State,
        of_network: list[Factor],
        design: Design,
        settings: Settings,
        some_ties: np.ndarray = NO_PAIRS,
        node_prior: NodePrior | None = None,
    ) -> None:
        self.model, self.n, self.k = state.model, len(state.means), state.k
        self.m, self.parameters = state.effects, shared_parameters(state)
        if len(self.model.layers) > 1:
            of_network = [Relations(of_network, self.model.geometry, some_ties)]
        self.of_network = self.factors = of_network
        if len(design):
            self.factors = [*of_network, Covariates(design, self.model, settings)]
        if settings.anchors is not None:
            self.factors = [*self.factors, Anchors(settings.anchors)]
        self.walk = WalkPriors(self.model, state.k, settings.threads) if self.model.walk else None
        self.node_priors = self.walk or NodePriors(self.model, state.k, node_prior)
        self.precisions = shared_precisions(self.model, self.parameters, settings.covariate_weight)
        self.prior_means = shared_means(self.model, self.parameters, design)
        self.exposures = self.model.exposures()
        self.has_shared_priors = self.precisions.buffer.any()

    @classmethod
    def of(
        cls,
        network: Network,
        design: Design,
        state: State,
        settings: Settings,
        sampling: Sampling | None = None,
    ) -> "Objective":
        """The objective of a network and its covariates.

        With a `sampling`, pairs are sampled, and the objective has the nodes in its order.
        """
        pairs = pair_sums(network, state, settings, sampling)
        factors = [*pairs, tie_factor(network, state.model, settings, sampling)]
        some_ties = network.ties[:: len(network.ties) // PROBED_TIES + 1]
        if sampling:
            state = replace(state, model=state.model.take(sampling.order))
            some_ties = sampling.place[some_ties]
            design = design.take(np.arange(len(design)), sampling.place)
            if settings.anchors is not None:
                settings = replace(settings, anchors=settings.anchors[sampling.order])
        return cls(state, factors, design, settings, some_ties)

    def features(self) -> Features:
        """Zeros, with room for the nodes' features."""
        return Features.zeros(self.n, self.m, self.k, float, len(self.model.layers))

    def shared(self, parameters: Parameters) -> Shared:
        family, layers = self.model.family, self.model.layers
        base_logit = parameters.intercept.item()
        if parameters.family.size:
            family = family.with_free(parameters.family)
            base_logit -= math.log(family.size)
        if parameters.layers.size:
            layers = layers.with_free(parameters.layers)
        return Shared(parameters, family, layers, base_logit)

    def complete(self, shared: Shared, features: Features, nodes: slice) -> None:
        """Turn the features that the nodes' kernels write into those that the factors read."""
        runs = [nodes]
        features.expose(self.exposures, nodes)
        if features.relations:
            spread(features, shared.layers, nodes)
            features, runs = features.relations, stacked_runs(nodes, self.n, len(shared.layers))
        if loops := self.model.geometry.loops:
            lift = self.model.geometry.offset_share(self.k)
            for run in runs:
                loops.complete(features.values, self.m, self.k, lift, run.start, run.stop)

    def total(self, shared: Shared, parts: list[Part], d_shared: Parameters) -> float:
        """The objective, given the nodes' `parts`. It writes the shared parameters' gradient."""
        loss = 0.0
        if self.has_shared_priors:
            gaps = shared.parameters.buffer - self.prior_means.buffer
            np.multiply(self.precisions.buffer, gaps, out=d_shared.buffer)
            loss += d_shared.buffer @ gaps / 2
        else:
            d_shared.buffer.fill(0)
        for factor in self.factors:
            parts += factor.shared_terms(shared)
        for part in parts:
            loss += part.loss
            for name, slope in part.gradients.items():
                block = d_shared[name]
                if isinstance(slope, list):
                    for place, patch in slope:
                        block[place] += patch
                else:
                    block += slope
        return float(loss)

    def curvatures(self, point: Point, gradient: Gradient) -> list[Curvature]:
        """Approximate inverse Hessians in the shared parameters that the factors read."""
        return [each for factor in self.factors for each in factor.curvatures(point, gradient)]

    def state(self, shared: Shared, means: np.ndarray, variances: np.ndarray) -> State:
        """The fitted state, with sociability free of its prior's centres. It takes over `means`."""
        parameters = shared.parameters
        model = replace(self.model, family=shared.family, layers=shared.layers)
        shifts = self.node_priors.separate(parameters, means)
        intercept = float(parameters.intercept.item() + 2 * parameters.centres.mean())
        coef, theta = parameters.coef.copy(), parameters.theta.copy()
        return State(model, means, variances, intercept, coef, theta, shifts)


def pair_sums(
    network: Network, state: State, settings: Settings, sampling: Sampling | None = None
) -> list[Any]:
    """The factors that sum the family's loss over the observed pairs."""
    model, relations = state.model, network.relations
    factors: list[Factor] = []
    model = model.take(sampling.order) if sampling else model
    if not model.is_compiled:
        listed = model.blocks.pairs(model.directed)
    elif sampling:
        listed = sampling.likely
        left_out = [each.unobserved_with(listed) for each in relations]
        factors.append(SampledPairs(model, state.k, left_out, sampling, settings))
    else:
        listed = model.terms.listed(model.directed)
        left_out = [each.unobserved_with(listed) for each in relations]
        factors.append(TiledPairs(model, state.k, left_out, settings))
    if len(listed):
        pairs = [each.observed(listed) for each in relations]
        pairs = [sampling.place[some] for some in pairs] if sampling else pairs
        rows = PairRows.of(model, network.n, pairs)
        factors.append(ListedPairs(rows, settings.threads, settings.quadrature))
    return factors


def tie_factor(
    network: Network, model: TieModel, settings: Settings, sampling: Sampling | None = None
) -> Factor:
    """The factor for what the ties add to their pairs' loss."""
    if model.family.is_linear and model.geometry.loops and not model.layers.damping:
        return LinearTies(network, model, sampling, settings.threads)
    return listed_ties(network, model, settings, sampling)


def listed_ties(
    network: Network, model: TieModel, settings: Settings, sampling: Sampling | None
) -> Ties:
    ties = [each.ties for each in network.relations]
    if sampling:
        model, ties = model.take(sampling.order), [sampling.place[some] for some in ties]
    values = np.concatenate(tie_weights(network, model.layers.damping))
    return Ties(PairRows.of(model, network.n, ties, values), settings.threads, settings.quadrature)
