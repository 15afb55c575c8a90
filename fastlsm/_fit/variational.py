"""The default objective, F_A + F_0 + weight * F_Y of docs/method.md."""

import math

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._kernels.blocks import NodeBlocks
from .._kernels.nodes import chain_rule, fill_features
from .._kernels.threads import over_nodes
from .lbfgs import Inverse, minimize
from .likelihood import CovariateLoss, Layout, NetworkLoss
from .state import Fit, Settings, State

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

    def __init__(self, network: Network, design: Design, settings: Settings) -> None:
        self.n, self.ties = network.n, len(network.ties)
        self.design, self.settings = design, settings
        self.layout = layout = Layout(1 + network.directed, settings.k, uncertain=True)
        machine = settings.wide, settings.threads
        self.network_loss = NetworkLoss(network, layout, *machine)
        self.covariate_loss = CovariateLoss(design, settings.covariate_weight, layout, *machine)
        self.features, self.by_feature = layout.zeros(self.n), layout.zeros(self.n)
        self.variances = np.empty((self.n, layout.effects + layout.k))
        self.blocks, self.precision = NodeBlocks(self.n, layout.effects, layout.k), 1.0
        self.sums = np.empty(self.variances.shape, np.float32)  # of p and p z, at each node

    def pack(self, state: State) -> np.ndarray:
        logs = np.log(np.where(state.variances > 0, state.variances, FRESH_VARIANCE))
        mu = state.intercept if self.settings.fit_intercept else 0.0
        return np.concatenate([state.means.ravel(), logs.ravel(), [mu], state.coef.ravel()])

    def unpack(self, x: np.ndarray) -> State:
        means, logs, mu, coef = self._parts(x)
        return State(means.copy(), np.exp(logs), float(mu[0]), coef.copy())

    def _parts(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        size = self.variances.size
        return (
            x[:size].reshape(self.n, -1),
            x[size : 2 * size].reshape(self.n, -1),
            x[2 * size : 2 * size + 1],
            x[2 * size + 1 :].reshape(-1, self.layout.k + 1),
        )

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        n, threads, effects = self.n, self.settings.threads, self.layout.effects
        features, by_feature, variances = self.features, self.by_feature, self.variances
        means, logs, (mu,), coef = self._parts(x)
        gradient = np.empty_like(x)
        by_mean, self.by_log, by_mu, by_coef = self._parts(gradient)

        def fill(start: int, stop: int) -> float:
            np.exp(logs[start:stop], out=variances[start:stop])
            return fill_features(means, variances, mu, effects, features, by_feature, start, stop)

        sigma2 = sociability_variance(sum(over_nodes(fill, n, threads)), n * effects)
        loss = self.network_loss.add_softplus(features, by_feature)
        self.sums[:], self.precision = by_feature[:, : means.shape[1]], 1 / sigma2
        loss += self.network_loss.add_ties(features, by_feature) - self.ties * mu
        loss += ((n * effects + PRIOR_NODES) * math.log(sigma2) + PRIOR_SQUARES / sigma2) / 2
        if len(coef):
            part, by_coef[:] = self.covariate_loss.add(features, by_feature, coef)
            pull = self.settings.covariate_weight * coef[:, 1:]
            by_coef[:, 1:] += pull
            loss += part + np.vdot(pull, coef[:, 1:]) / 2
        given = means, logs, variances, by_feature, self.network_loss.degrees, 1 / sigma2
        parts = over_nodes(chain_rule, n, threads, *given, by_mean, self.by_log)
        by_mu[0] = (sum(part[1] for part in parts) - self.ties) * self.settings.fit_intercept
        return float(loss + sum(part[0] for part in parts)), gradient

    def preconditioner(self, x: np.ndarray) -> Inverse:
        """A block for each node's means, and a diagonal for the rest. `x` is the last evaluated."""
        n, threads, size = self.n, self.settings.threads, self.variances.size
        given = self.sums, self.by_feature, self.network_loss.degrees, self.precision
        over_nodes(self.blocks.update, n, threads, *given)
        means, _, _, coef = self._parts(x)
        curvatures = np.empty_like(coef)
        if len(coef):
            moments = self.design.moments
            squares = np.einsum("ij,ij->j", means, means) / n + self.variances[::16].mean(axis=0)
            information = moments.observed * moments.variance * self.design.weights
            curvatures = np.outer(information, [1, *squares[self.layout.effects :]]) + 1
            curvatures *= max(self.settings.covariate_weight, 1e-6)
        # A log-variance's curvature is its gradient plus 1/2, and so 1/2 at the optimum.
        by_log = np.maximum(self.by_log.ravel(), 0, dtype=np.float32) + 0.5
        scale = 1 / np.concatenate([by_log, [self.ties], curvatures.ravel()], dtype=np.float32)

        def inverse(vector: np.ndarray) -> np.ndarray:
            out = np.empty_like(vector)
            over_nodes(self.blocks.solve, n, threads, vector, out)
            np.multiply(vector[size:], scale, out=out[size:])
            return out

        return inverse

    def minimize(self, state: State, max_iter: int) -> Fit:
        tolerance, advance = self.settings.tol * self.n, self.settings.advance
        x, losses, done = minimize(
            self, self.pack(state), self.preconditioner, max_iter, tolerance, advance
        )
        return Fit(self.unpack(x), np.array(losses[1:] or losses), losses[-1], done)
