"""The default objective, F_A + F_0 + weight * F_Y of docs/method.md."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._kernels.blocks import NodeBlocks
from .._kernels.nodes import NodeTerms
from .._model.layout import Layout
from .._model.state import State
from .._model.tie_model import TieModel
from .layers import LayerMap, LayerRows
from .lbfgs import Inverse, minimize
from .likelihood import CovariateLoss, NetworkLoss, TieLoss, Tiles
from .observed import observed_ties
from .settings import Fit, Settings
from .term_losses import TermBlocks

# The prior on the variance of sociability is worth two nodes with squares that sum to 0.6.
PRIOR_NODES, PRIOR_SQUARES = 2, 0.6
# Left free, it can sink to 0 while |z| takes over the degrees, slowly and to no benefit.
LEAST_SIGMA2 = 0.1
FRESH_VARIANCE = 0.3  # for a warm start from a point estimate


def sociability_variance(squares: float, count: int) -> float:
    """The closed form of sigma^2, given the sum of a^2 + r over `count` effects."""
    return max((squares + PRIOR_SQUARES) / (count + PRIOR_NODES), LEAST_SIGMA2)


def sociability_variances(state: State) -> list[float]:
    """That of each mode."""
    return [sociability_variance(*sums) for sums in state.sociability_squares()]


def variance_terms(sigma2: float, count: int) -> float:
    """The terms in sigma^2 alone."""
    return ((count + PRIOR_NODES) * math.log(sigma2) + PRIOR_SQUARES / sigma2) / 2


class Objective:
    """A function of one vector.

    It holds the means, the log-variances, mu, theta, the log of the size if ties are counts, the
    relations' own parameters if there are several, and the covariates' coefficients.
    """

    def __init__(
        self,
        network: Network,
        design: Design,
        model: TieModel,
        settings: Settings,
        losses: Sequence[TieLoss] | None = None,
    ) -> None:
        """`losses` has one for each relation. By default they visit every pair."""
        self.network, self.design, self.settings = network, design, settings
        self.layout = layout = Layout(model, settings.k)
        self.n, self.terms, machine = network.n, model.terms, (settings.float64, settings.threads)
        if losses is None:
            tiles = Tiles(network, layout, settings.float64)
            losses = [NetworkLoss(own, layout, *machine, tiles) for own in network.relations]
        self.losses, self.observed = losses, observed_ties(network, layout, settings.threads)
        for loss, rows in zip(losses, self.observed.rows, strict=True):
            loss.neighbours = rows
        self.covariate_loss = CovariateLoss(design, settings.covariate_weight, layout, *machine)
        self.rows, self.by_rows = (LayerRows(layout.zeros, self.n, len(losses)) for _ in range(2))
        self.features, self.by_feature = self.rows.shared, self.by_rows.shared
        self.layers = LayerMap(layout, self.features)
        self.effects = [size * layout.effects for size in network.sizes]  # in each mode

        self.size = self.n * (layout.effects + layout.k)
        self.shared = slice(2 * self.size, 2 * self.size + 1 + len(self.terms))  # mu and theta
        self.theta = slice(self.shared.start + 1, self.shared.stop)
        self.log_sizes = slice(self.shared.stop, self.shared.stop + self.observed.sizes)
        self.by_layer = slice(self.log_sizes.stop, self.log_sizes.stop + self.layers.size)
        rest = self.by_layer.stop - 2 * self.size + len(design) * (layout.k + 1)
        shape = self.observed.degrees, layout.k, network.split
        self.nodes = NodeTerms(self.features, self.by_feature, *shape)
        self.blocks = NodeBlocks(self.by_feature, *shape, rest)
        if len(self.terms):
            self.term_blocks = TermBlocks(self.observed.term_loss, self.terms, layout, self.theta)

    def pack(self, state: State) -> np.ndarray:
        logs = np.log(np.where(state.variances > 0, state.variances, FRESH_VARIANCE))
        mu = state.intercept if self.settings.fit_intercept else 0.0
        sizes = [math.log(state.model.family.size)] * self.observed.sizes
        shared = [mu], state.theta, sizes, self.layers.pack(state.model.layers)
        return np.concatenate([state.means.ravel(), logs.ravel(), *shared, state.coef.ravel()])

    def unpack(self, x: np.ndarray) -> State:
        means, logs = x[: 2 * self.size].reshape(2, self.n, -1)
        mu, coef, theta = x.item(2 * self.size), self._coef(x).copy(), x[self.theta].copy()
        model = self.layout.model.with_log_size(self._log_size(x))
        model = replace(model, layers=self.layers.unpack(x[self.by_layer]))
        return State(model, means.copy(), np.exp(logs), mu, coef, theta)

    def _log_size(self, x: np.ndarray) -> float:
        return x.item(self.log_sizes.start) if self.observed.sizes else 0.0

    def _coef(self, x: np.ndarray) -> np.ndarray:
        return x[self.by_layer.stop :].reshape(-1, self.layout.k + 1)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        coordinates, model = self.n * self.layout.k, self.layout.model
        log_size, gradient = self._log_size(x), np.empty_like(x)
        mu = x.item(2 * self.size) - log_size
        squares, position_squares = self.nodes.fill(x, mu)
        sigma2 = list(map(sociability_variance, squares, self.effects))
        tau2 = model.position_variance(position_squares, coordinates)

        softplus, loss = self._pairs(x, mu, math.exp(log_size), gradient)
        ties = self.observed.total
        loss += sum(map(variance_terms, sigma2, self.effects)) - ties * mu
        loss += coordinates * math.log(tau2) / 2
        if len(self.design):
            coef = self._coef(x)
            part, by_coef = self.covariate_loss.add(self.features, self.by_feature, coef)
            pull = self.settings.covariate_weight * coef
            pull[:, 0] = 0  # the intercepts have no prior
            np.add(by_coef, pull, out=self._coef(gradient))
            loss += part + float(np.vdot(pull, coef)) / 2
        self.gradient, self.precisions = gradient, ([1 / own for own in sigma2], 1 / tau2)
        own_terms, by_mu = self.nodes.chain_rule(x, *self.precisions, gradient)
        gradient[2 * self.size] = (by_mu - ties) * self.settings.fit_intercept
        if self.observed.sizes:
            part, slope = self.observed.size_terms(log_size)
            loss, gradient[self.log_sizes] = loss + part, softplus + slope - (by_mu - ties)
        return loss + own_terms, gradient

    def _pairs(
        self, x: np.ndarray, mu: float, size: float, gradient: np.ndarray
    ) -> tuple[float, float]:
        """The softplus terms; and all the pairs' terms but -w (mu + a_i + a_j) over the ties.

        It writes the gradient in the features, in theta and in the relations' parameters.
        """
        m, k, geometry = self.layout.effects, self.layout.k, self.layout.model.geometry
        terms, observed, layers, theta = self.terms, self.observed, self.layers, x[self.theta]
        rows, by_rows, every = self.rows, self.by_rows, (m, k, 0, len(self.rows.stacked))
        effects = x[: self.size].reshape(self.n, -1)[:, :m]
        if len(theta):
            offsets = (self.term_blocks.design @ theta[terms.additive]).reshape(-1, m)
            self.features[:, :m] += offsets
            effects = effects + offsets
        if layers.size:
            layers.set(x[self.by_layer])
            layers.spread(rows)
            by_rows.stacked.fill(0)
        geometry.complete(rows.stacked, *every)

        softplus = 0.0
        for layer, pairs in enumerate(self.losses):
            pairs.theta = theta
            softplus += pairs.add_softplus(rows.own[layer], by_rows.own[layer])
        softplus *= size * layers.share
        if size != 1:
            by_rows.stacked *= size
        geometry.chain_rule(rows.stacked, by_rows.stacked, *every)
        layers.gather(by_rows)
        self.blocks.keep_sums()

        given = effects, mu, layers.layers.shifts, theta, rows.stacked, observed.degrees
        loss = softplus + observed.linearize(*given)
        for layer, pairs in enumerate(self.losses):
            loss += layers.share * pairs.add_ties(rows.own[layer], by_rows.own[layer])
        if layers.size:
            layers.gather(by_rows)
            gradient[self.by_layer] = layers.gradient(layers.slopes(rows, by_rows), observed.totals)
            loss += layers.own_terms(observed.totals)
        if len(theta):
            part, by_theta = observed.term_loss(theta)
            by_theta[terms.paired] += size * layers.share * sum(x.by_paired for x in self.losses)
            by_theta[terms.additive] += self.by_feature[:, :m].ravel() @ self.term_blocks.design
            loss, gradient[self.theta] = loss + part, by_theta
        return softplus, loss

    def preconditioner(self, x: np.ndarray) -> Inverse:
        """A block for each node's means, one for theta, and a diagonal for the rest.

        `x` is the last evaluated.
        """
        m, k, observed = self.layout.effects, self.layout.k, self.observed
        sizes = observed.size_curvatures(self._log_size(x))
        curvatures: list[Any] = [[observed.total, *[1] * len(self.terms), *sizes]]
        if self.layers.size:
            z = self.features[:, m : m + k]
            curvatures.append(self.layers.curvatures(z, self.network.ties, observed.totals))
        if len(self.design):  # each column's variance times the second moments of (1, z), plus 1
            by_coef = self.design.information[:, None] * self.nodes.second_moments() + 1
            curvatures.append(by_coef.ravel() * max(self.settings.covariate_weight, 1e-6))
        self.blocks.update(self.gradient, *self.precisions, np.concatenate(curvatures))
        if not len(self.terms):
            return self.blocks.solve
        expected = (self.by_feature[:, :m] + observed.degrees) / 2
        self.term_blocks.update(expected, np.repeat(self.precisions[0], self.effects)[:, None])
        return lambda vector: self.term_blocks.solve(vector, self.blocks.solve(vector))

    def unit_directions(self) -> np.ndarray:
        """Columns in (mu, theta) that the last preconditioner takes to be uncorrelated."""
        basis = np.eye(1 + len(self.terms))
        if len(self.terms):
            basis[1:, 1:] = np.linalg.cholesky(self.term_blocks.inverse)
        return basis

    def absorbed(self, direction: np.ndarray) -> np.ndarray:
        """A move in (mu, theta), with sociability taking back what the additive terms add.

        It changes no logit through those terms, so a sample of pairs adds no noise to its cost.
        """
        move = np.zeros(len(self.gradient))
        move[self.shared] = direction
        if len(self.terms):
            blocks = self.term_blocks
            move[blocks.effects] = -blocks.design @ move[self.theta][self.terms.additive]
        return move

    def minimize(self, state: State) -> Fit:
        tolerance, advance = self.settings.tol * self.n, self.settings.advance
        x, losses, done = minimize(
            self, self.pack(state), self.preconditioner, self.settings.max_iter, tolerance, advance
        )
        return Fit(self.unpack(x), np.array(losses[1:] or losses), losses[-1], done)
