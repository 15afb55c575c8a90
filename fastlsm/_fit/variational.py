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
from .likelihood import CovariateLoss, NetworkLoss
from .settings import Fit, Settings

# The prior on the variance of sociability is worth two nodes with squares that sum to 0.6.
PRIOR_NODES, PRIOR_SQUARES = 2, 0.6
# Left free, it can sink to 0 while |z| takes over the degrees, slowly and to no benefit.
LEAST_SIGMA2 = 0.1
FRESH_VARIANCE = 0.3  # for a warm start from a point estimate


def sociability_variance(squares: float, count: int) -> float:
    """The closed form of sigma^2, given the sum of a^2 + r over `count` effects."""
    return max((squares + PRIOR_SQUARES) / (count + PRIOR_NODES), LEAST_SIGMA2)


class Objective:
    """A function of one vector: the means, the log-variances, mu, then the coefficients."""

    def __init__(
        self, network: Network, design: Design, model: TieModel, settings: Settings
    ) -> None:
        self.n, self.ties = network.n, len(network.ties)
        self.design, self.settings = design, settings
        self.layout = layout = Layout(model, settings.k)
        machine = settings.float64, settings.threads
        self.network_loss = NetworkLoss(network, layout, *machine)
        self.covariate_loss = CovariateLoss(design, settings.covariate_weight, layout, *machine)
        self.features, self.by_feature = layout.zeros(self.n), layout.zeros(self.n)
        degrees, self.size = self.network_loss.degrees, self.n * (layout.effects + layout.k)
        self.nodes = NodeTerms(self.features, self.by_feature, degrees, layout.k)
        self.curvatures = np.full(1 + len(design) * (layout.k + 1), float(self.ties))  # mu's first
        self.blocks = NodeBlocks(self.by_feature, degrees, layout.k, len(self.curvatures))

    def pack(self, state: State) -> np.ndarray:
        logs = np.log(np.where(state.variances > 0, state.variances, FRESH_VARIANCE))
        mu = state.intercept if self.settings.fit_intercept else 0.0
        return np.concatenate([state.means.ravel(), logs.ravel(), [mu], state.coef.ravel()])

    def unpack(self, x: np.ndarray) -> State:
        means, logs = x[: 2 * self.size].reshape(2, self.n, -1)
        mu, coef = x.item(2 * self.size), self._coef(x).copy()
        return State(self.layout.model, means.copy(), np.exp(logs), mu, coef)

    def _coef(self, x: np.ndarray) -> np.ndarray:
        return x[2 * self.size + 1 :].reshape(-1, self.layout.k + 1)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        features, by_feature, count = self.features, self.by_feature, self.n * self.layout.effects
        mu, gradient = x.item(2 * self.size), np.empty_like(x)
        sigma2 = sociability_variance(self.nodes.fill(x, mu), count)
        loss = self.network_loss.add_softplus(features, by_feature)
        self.blocks.keep_sums()
        loss += self.network_loss.add_ties(features, by_feature) - self.ties * mu
        loss += ((count + PRIOR_NODES) * math.log(sigma2) + PRIOR_SQUARES / sigma2) / 2
        if len(self.design):
            coef = self._coef(x)
            part, by_coef = self.covariate_loss.add(features, by_feature, coef)
            pull = self.settings.covariate_weight * coef
            pull[:, 0] = 0  # the intercepts have no prior
            np.add(by_coef, pull, out=self._coef(gradient))
            loss += part + float(np.vdot(pull, coef)) / 2
        own_terms, by_mu = self.nodes.chain_rule(x, 1 / sigma2, gradient)
        gradient[2 * self.size] = (by_mu - self.ties) * self.settings.fit_intercept
        self.gradient, self.precision = gradient, 1 / sigma2
        return loss + own_terms, gradient

    def preconditioner(self, x: np.ndarray) -> Inverse:
        """A block for each node's means, and a diagonal for the rest. `x` is the last evaluated."""
        if len(self.design):  # each column's variance times the second moments of (1, z), plus 1
            m, k = self.layout.effects, self.layout.k
            totals = np.ones(self.n) @ self.features / self.n  # z^2 + s is 2 h + s / 2
            squares = np.ones(k + 1)
            squares[1:] = 2 * totals[m + 2 * k : m + 3 * k] + totals[m + k : m + 2 * k] / 2
            curvatures = self.design.information[:, None] * squares + 1
            self.curvatures[1:] = curvatures.ravel() * max(self.settings.covariate_weight, 1e-6)
        self.blocks.update(self.gradient, self.precision, self.curvatures)
        return self.blocks.solve

    def minimize(self, state: State) -> Fit:
        tolerance, advance = self.settings.tol * self.n, self.settings.advance
        x, losses, done = minimize(
            self, self.pack(state), self.preconditioner, self.settings.max_iter, tolerance, advance
        )
        return Fit(self.unpack(x), np.array(losses[1:] or losses), losses[-1], done)
