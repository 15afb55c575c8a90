"""The default objective, F_A + F_0 + weight * F_Y of docs/method.md."""

import math
from dataclasses import replace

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
from .observed import ObservedCounts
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
    """A function of one vector.

    It holds the means, the log-variances, mu, theta, the log of the size if ties are counts, and
    the covariates' coefficients.
    """

    def __init__(
        self,
        network: Network,
        design: Design,
        model: TieModel,
        settings: Settings,
        network_loss: TieLoss | None = None,
    ) -> None:
        self.n, self.ties, self.terms = network.n, float(len(network.ties)), model.terms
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
        self.counts = None
        if model.family.counted:
            self.counts = ObservedCounts(network, layout, settings.threads)
            self.network_loss.neighbours = self.counts.rows
        self.first_coef = self.shared.stop + model.family.counted
        rest = self.first_coef - 2 * self.size + len(design) * (layout.k + 1)
        self.curvatures = np.ones(rest)
        self.blocks = NodeBlocks(self.by_feature, degrees, layout.k, rest)
        if len(self.terms):
            self.term_loss = TermLoss(network, self.terms)
            self.term_blocks = TermBlocks(self.term_loss, self.terms, layout, self.theta)

    def pack(self, state: State) -> np.ndarray:
        logs = np.log(np.where(state.variances > 0, state.variances, FRESH_VARIANCE))
        mu = state.intercept if self.settings.fit_intercept else 0.0
        sizes = [math.log(state.model.family.size)] if self.counts else []
        parts = state.means.ravel(), logs.ravel(), [mu], state.theta, sizes, state.coef.ravel()
        return np.concatenate(parts)

    def unpack(self, x: np.ndarray) -> State:
        means, logs = x[: 2 * self.size].reshape(2, self.n, -1)
        mu, coef, theta = x.item(2 * self.size), self._coef(x).copy(), x[self.theta].copy()
        model = self.layout.model
        model = replace(model, family=replace(model.family, size=math.exp(self._log_size(x))))
        return State(model, means.copy(), np.exp(logs), mu, coef, theta)

    def _log_size(self, x: np.ndarray) -> float:
        return x.item(self.shared.stop) if self.counts else 0.0

    def _coef(self, x: np.ndarray) -> np.ndarray:
        return x[self.first_coef :].reshape(-1, self.layout.k + 1)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        n, m, k, geometry = self.n, self.layout.effects, self.layout.k, self.layout.model.geometry
        features, by_feature = self.features, self.by_feature
        log_size, gradient = self._log_size(x), np.empty_like(x)
        mu = x.item(2 * self.size) - log_size
        squares, position_squares = self.nodes.fill(x, mu)
        sigma2 = sociability_variance(squares, n * m)
        tau2 = geometry.position_variance(position_squares, n * k)
        geometry.complete(features, m, k, 0, n)

        softplus, loss = self._pairs(x, mu, math.exp(log_size), gradient[self.theta])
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
        if self.counts:
            part, slope = self.counts.size_terms(log_size)
            loss, gradient[self.shared.stop] = loss + part, softplus + slope - (by_mu - self.ties)
        return loss + own_terms, gradient

    def _pairs(
        self, x: np.ndarray, mu: float, size: float, by_theta: np.ndarray
    ) -> tuple[float, float]:
        """The softplus terms; and those together with all else that theta or the counts enter."""
        m, theta, terms, pairs = self.layout.effects, x[self.theta], self.terms, self.network_loss
        offsets: np.ndarray | float = 0.0
        if len(theta):
            offsets = (self.term_blocks.design @ theta[terms.additive]).reshape(-1, m)
            self.features[:, :m] += offsets
            pairs.theta = theta
        loss = softplus = size * pairs.add_softplus(self.features, self.by_feature)
        if self.counts:
            self.by_feature *= size
            effects = x[: self.size].reshape(self.n, -1)[:, :m] + offsets
            given = effects, mu, theta, self.features, pairs.degrees
            self.ties, constant = self.counts.linearize(
                *given, self.term_loss if len(theta) else None
            )
            loss += constant
        if len(theta):
            part, by_theta[:] = self.term_loss(theta)
            by_theta[terms.paired] += size * pairs.by_paired
            by_theta[terms.additive] += self.by_feature[:, :m].ravel() @ self.term_blocks.design
            loss += part
        return softplus, loss

    def preconditioner(self, x: np.ndarray) -> Inverse:
        """A block for each node's means, one for theta, and a diagonal for the rest.

        `x` is the last evaluated.
        """
        self.curvatures[0] = self.ties
        if self.counts:
            size = math.exp(self._log_size(x))
            self.curvatures[1 + len(self.terms)] = self.counts.size_curvature(size)
        if len(self.design):  # each column's variance times the second moments of (1, z), plus 1
            curvatures = self.design.information[:, None] * self._second_moments() + 1
            weight = max(self.settings.covariate_weight, 1e-6)
            self.curvatures[self.first_coef - 2 * self.size :] = curvatures.ravel() * weight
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
