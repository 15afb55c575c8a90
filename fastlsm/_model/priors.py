"""Priors on the nodes' sociability and positions, as log densities with their gradients.

They are parts of the log joint density, and of the sampler's target. docs/method.md states them
under "The model" and "The sampler". The variational fit takes their expectations instead.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from .._tuned import POSITION_SCALE, PRIOR_NODES, PRIOR_SQUARES
from .group_levels import GroupLevels
from .parameters import Parameters
from .state import State, sociability_variance


class Prior(ABC):
    """A density on the nodes' values, and on any parameters that it declares.

    A `point` is a value for every parameter of the model, in named blocks. The block "nodes" has a
    row for each node. Its first `state.effects` columns are the node's sociability, as sender and
    then as receiver if ties are directed, and the rest are its position.
    """

    def parameters(self) -> dict[str, np.ndarray]:
        """The starting values of its own parameters, by name, on scales without bounds."""
        return {}

    @abstractmethod
    def add(self, point: Parameters, gradient: Parameters) -> float:
        """Return the log density up to a constant, and add its gradient to `gradient`."""


class NormalPositions(Prior):
    """Each coordinate of each position is N(0, variance), with the variance that a fit used."""

    def __init__(self, state: State) -> None:
        self.columns = slice(state.effects, None)
        self.variance = state.position_prior_variance()

    def add(self, point: Parameters, gradient: Parameters) -> float:
        z = point["nodes"][:, self.columns]
        gradient["nodes"][:, self.columns] -= z / self.variance
        return -float((z**2).sum() / self.variance + z.size * math.log(self.variance)) / 2


class ScaledPositions(Prior):
    """Each coordinate of each position is N(0, tau^2), and tau is half-normal.

    Its scale is POSITION_SCALE.
    The parameter is the logarithm of tau^2, and the density includes the Jacobian.
    """

    def __init__(self, state: State) -> None:
        self.columns = slice(state.effects, None)
        self.start = math.log(state.position_prior_variance())

    def parameters(self) -> dict[str, np.ndarray]:
        return {"log_position_variance": np.array([self.start])}

    def add(self, point: Parameters, gradient: Parameters) -> float:
        z, logarithm = point["nodes"][:, self.columns], point.log_position_variance.item()
        variance = math.exp(logarithm)
        scores = z / variance
        gradient["nodes"][:, self.columns] -= scores
        squares, of_scale = float(np.vdot(z, scores)), variance / POSITION_SCALE**2
        gradient.log_position_variance[0] += (squares - of_scale - z.size + 1) / 2
        return -(squares + of_scale + (z.size - 1) * logarithm) / 2


class NormalSociability(Prior):
    """A node's sociability is normal, about the sum of its terms and its group's intercept.

        sociability_i ~ N(U_i theta + level, sigma^2)
        level ~ N(slope * the centred logarithm of the group's size, sigma^2)
        slope ~ N(0, sigma^2)
        sigma^2 ~ InverseGamma(PRIOR_NODES / 2, PRIOR_SQUARES / 2)

    U holds the values of the terms that belong to one node, such as nodecov, which enter the model
    only here. If there are several groups, `level` is a group's intercept, and U is centred within
    the groups. Each mode, or side of a bipartite network, has its own sigma^2. The parameter is the
    logarithm of sigma^2, and the density includes the Jacobian.
    """

    def __init__(self, state: State) -> None:
        model = state.model
        self.state, self.modes, self.additive = state, model.modes, model.terms.additive
        self.levels = None
        self.design = np.empty((len(state.means), state.effects, 0))
        if len(self.additive):
            self.design = model.terms.node_design(state.effects)
        if model.blocks.groups is not None:
            self.levels = GroupLevels(model.blocks, state.effects)
            self.design = self.levels.within(self.design) if len(self.additive) else self.design

    def parameters(self) -> dict[str, np.ndarray]:
        """Starting values of log sigma^2 and, in a study, of the group intercepts and slopes."""
        state, found = self.state, {}
        residuals = self._less_terms(state.with_additive_terms().means, state.theta)
        squares = np.zeros(len(self.modes))
        if self.levels:
            levels, slopes = self.levels.most_likely(residuals)
            found = {"group_levels": levels, "size_slopes": slopes}
            residuals -= self.levels.of_nodes(levels)
            squares += self.levels.squares(levels, slopes)
        expected = residuals**2 + state.variances[:, : state.effects]
        variances = [
            sociability_variance(squares[mode] + expected[nodes].sum(), expected[nodes].size)
            for mode, nodes in enumerate(self.modes)
        ]
        return found | {"log_variances": np.log(variances)}

    def add(self, point: Parameters, gradient: Parameters) -> float:
        precisions = np.exp(-point["log_variances"])
        residuals = self._less_terms(point["nodes"], point.theta)
        squares = np.full(len(self.modes), float(PRIOR_SQUARES))
        counts = np.full(len(self.modes), float(PRIOR_NODES))
        if self.levels:
            levels, slopes = point["group_levels"], point["size_slopes"]
            residuals -= self.levels.of_nodes(levels)
            squares += self.levels.squares(levels, slopes)
            counts += levels[0].size + slopes[0].size

        scores = np.empty_like(residuals)  # the gradient in each node's prior mean
        for mode, nodes in enumerate(self.modes):
            scores[nodes] = precisions[mode] * residuals[nodes]
            squares[mode] += (residuals[nodes] ** 2).sum()
            counts[mode] += residuals[nodes].size
        gradient["nodes"][:, : self.state.effects] -= scores
        gradient.theta[self.additive] += np.tensordot(scores, self.design, 2)
        gradient["log_variances"][:] += (precisions * squares - counts) / 2
        if self.levels:
            log_sizes, by_mode = self.levels.log_sizes, precisions[:, None, None]
            level_scores = by_mode * (levels - slopes * log_sizes)
            gradient["group_levels"][:] += self.levels.sums(scores) - level_scores
            gradient["size_slopes"][:] += (level_scores * log_sizes).sum(axis=1, keepdims=True)
            gradient["size_slopes"][:] -= by_mode * slopes
        return -float(precisions @ squares + counts @ point["log_variances"]) / 2

    def _less_terms(self, nodes: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """The nodes' sociability less U theta."""
        return nodes[:, : self.state.effects] - self.design @ theta[self.additive]
