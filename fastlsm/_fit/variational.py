"""The default objective, F_A + F_0 + weight * F_Y of docs/method.md."""

import math

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._kernels.blocks import NodeBlocks
from .._kernels.nodes import NodeTerms
from .._model.layout import Layout
from .._model.state import State
from .._model.tie_model import TieModel
from .lbfgs import Inverse, minimize
from .likelihood import CovariateLoss, NetworkLoss, TieLoss
from .settings import Fit, Settings
from .term_losses import TermBlocks, TermLoss

# The prior on the variance of sociability is worth two nodes with squares that sum to 0.6.
PRIOR_NODES, PRIOR_SQUARES = 2, 0.6
# Left free, it can sink to 0 while |z| takes over the degrees, slowly and to no benefit.
LEAST_SIGMA2 = 0.1
FRESH_VARIANCE = 0.3  # for a warm start from a point estimate


def sociability_variance(squares: float, count: int) -> float:
    """The closed form of sigma^2, given the sum of a^2 + r over `count` effects."""
    return max((squares + PRIOR_SQUARES) / (count + PRIOR_NODES), LEAST_SIGMA2)


class Objective:
    """A function of one vector: the means, the log-variances, mu, theta, then the coefficients."""

    def __init__(
        self,
        network: Network,
        design: Design,
        model: TieModel,
        settings: Settings,
        network_loss: TieLoss | None = None,
    ) -> None:
        self.n, self.ties, self.terms = network.n, len(network.ties), model.terms
        self.design, self.settings = design, settings
        self.layout = layout = Layout(model, settings.k)
        machine = settings.float64, settings.threads
        self.network_loss = network_loss or NetworkLoss(network, layout, *machine)
        self.covariate_loss = CovariateLoss(design, settings.covariate_weight, layout, *machine)
        self.features, self.by_feature = layout.zeros(self.n), layout.zeros(self.n)
        degrees, self.size = self.network_loss.degrees, self.n * (layout.effects + layout.k)
        self.nodes = NodeTerms(self.features, self.by_feature, degrees, layout.k)
        self.shared = slice(2 * self.size, 2 * self.size + 1 + len(self.terms))  # mu and theta
        self.theta = slice(self.shared.start + 1, self.shared.stop)
        rest = 1 + len(self.terms) + len(design) * (layout.k + 1)
        self.curvatures = np.full(rest, float(self.ties))  # which is mu's
        self.blocks = NodeBlocks(self.by_feature, degrees, layout.k, rest)
        if len(self.terms):
            self.term_loss = TermLoss(network, self.terms)
            self.term_blocks = TermBlocks(self.term_loss, self.terms, layout, self.theta)

    def pack(self, state: State) -> np.ndarray:
        logs = np.log(np.where(state.variances > 0, state.variances, FRESH_VARIANCE))
        mu = state.intercept if self.settings.fit_intercept else 0.0
        parts = state.means.ravel(), logs.ravel(), [mu], state.theta, state.coef.ravel()
        return np.concatenate(parts)

    def unpack(self, x: np.ndarray) -> State:
        means, logs = x[: 2 * self.size].reshape(2, self.n, -1)
        mu, coef, theta = x.item(2 * self.size), self._coef(x).copy(), x[self.theta].copy()
        return State(self.layout.model, means.copy(), np.exp(logs), mu, coef, theta)

    def _coef(self, x: np.ndarray) -> np.ndarray:
        return x[self.shared.stop :].reshape(-1, self.layout.k + 1)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        n, m, k, geometry = self.n, self.layout.effects, self.layout.k, self.layout.model.geometry
        features, by_feature = self.features, self.by_feature
        mu, gradient = x.item(2 * self.size), np.empty_like(x)
        squares, position_squares = self.nodes.fill(x, mu)
        sigma2 = sociability_variance(squares, n * m)
        tau2 = geometry.position_variance(position_squares, n * k)
        geometry.complete(features, m, k, 0, n)

        loss = self._pairs(x[self.theta], gradient[self.theta])
        geometry.chain_rule(features, by_feature, m, k, 0, n)
        self.blocks.keep_sums()
        loss += self.network_loss.add_ties(features, by_feature) - self.ties * mu
        loss += ((n * m + PRIOR_NODES) * math.log(sigma2) + PRIOR_SQUARES / sigma2) / 2
        loss += n * k * math.log(tau2) / 2
        if len(self.design):
            coef = self._coef(x)
            part, by_coef = self.covariate_loss.add(features, by_feature, coef)
            pull = self.settings.covariate_weight * coef
            pull[:, 0] = 0  # the intercepts have no prior
            np.add(by_coef, pull, out=self._coef(gradient))
            loss += part + float(np.vdot(pull, coef)) / 2
        self.gradient, self.precisions = gradient, (1 / sigma2, 1 / tau2)
        own_terms, by_mu = self.nodes.chain_rule(x, *self.precisions, gradient)
        gradient[2 * self.size] = (by_mu - self.ties) * self.settings.fit_intercept
        return loss + own_terms, gradient

    def _pairs(self, theta: np.ndarray, by_theta: np.ndarray) -> float:
        """The softplus terms, and all else that theta enters."""
        if not len(theta):
            return self.network_loss.add_softplus(self.features, self.by_feature)
        m, terms, design = self.layout.effects, self.terms, self.term_blocks.design
        self.features[:, :m] += (design @ theta[terms.additive]).reshape(-1, m)
        self.network_loss.theta = theta
        softplus = self.network_loss.add_softplus(self.features, self.by_feature)
        loss, by_theta[:] = self.term_loss(theta)
        by_theta[terms.paired] += self.network_loss.by_paired
        by_theta[terms.additive] += self.by_feature[:, :m].ravel() @ design
        return softplus + loss

    def preconditioner(self, x: np.ndarray) -> Inverse:
        """A block for each node's means, one for theta, and a diagonal for the rest.

        `x` is the last evaluated.
        """
        if len(self.design):  # each column's variance times the second moments of (1, z), plus 1
            curvatures = self.design.information[:, None] * self._second_moments() + 1
            weight = max(self.settings.covariate_weight, 1e-6)
            self.curvatures[1 + len(self.terms) :] = curvatures.ravel() * weight
        self.blocks.update(self.gradient, *self.precisions, self.curvatures)
        if not len(self.terms):
            return self.blocks.solve
        expected = (self.by_feature[:, : self.layout.effects] + self.network_loss.degrees) / 2
        self.term_blocks.update(expected, self.precisions[0])
        return lambda vector: self.term_blocks.solve(vector, self.blocks.solve(vector))

    def _second_moments(self) -> np.ndarray:
        m, k = self.layout.effects, self.layout.k
        z, s = self.features[:, m : m + k], self.features[:, m + k : m + 2 * k]
        return np.append(1, (np.einsum("ij,ij->j", z, z) + np.einsum("ij->j", s)) / self.n)

    def unit_directions(self) -> np.ndarray:
        """Columns in (mu, theta) that the last preconditioner takes to be uncorrelated."""
        basis = np.eye(1 + len(self.terms))
        if len(self.terms):
            basis[1:, 1:] = np.linalg.cholesky(self.term_blocks.inverse)
        return basis

    def minimize(self, state: State) -> Fit:
        tolerance, advance = self.settings.tol * self.n, self.settings.advance
        x, losses, done = minimize(
            self, self.pack(state), self.preconditioner, self.settings.max_iter, tolerance, advance
        )
        return Fit(self.unpack(x), np.array(losses[1:] or losses), losses[-1], done)
