"""Algorithm 1 of the paper: projected Adagrad or Adam, with the covariates refitted each step."""

import math

import numpy as np
from scipy.linalg.lapack import dsyev

from .._data.design import Design
from .._data.network import Network
from .._kernels.regressions import ColumnSolver
from .likelihood import CovariateLoss, Layout, NetworkLoss
from .state import Fit, Settings, State

PATIENCE = 500  # iterations in a row in which both mean losses must stay within tol
REGRESSION_TOLERANCE = 1e-6
EPSILON = 1e-8


class Adagrad:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.squares = np.full(shape, EPSILON)

    def direction(self, gradient: np.ndarray) -> np.ndarray:
        self.squares += gradient * gradient
        return gradient / np.sqrt(self.squares)


class Adam:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.momentum, self.squares, self.t = np.zeros(shape), np.zeros(shape), 0

    def direction(self, gradient: np.ndarray) -> np.ndarray:
        self.t += 1
        self.momentum += 0.1 * (gradient - self.momentum)
        self.squares += 0.001 * (gradient * gradient - self.squares)
        size = np.sqrt(self.squares / (1 - 0.999**self.t)) + EPSILON
        return self.momentum / (size * (1 - 0.9**self.t))


class PointObjective:
    """L_A + weight * L_Y at one value of (alpha, Z), with the covariates' regressions refitted."""

    def __init__(
        self, network: Network, design: Design, coef: np.ndarray, settings: Settings
    ) -> None:
        q, k = len(design), settings.k
        layout, machine = Layout(1, k, uncertain=False), (settings.wide, settings.threads)
        self.network_loss = NetworkLoss(network, layout, *machine)
        self.covariate_loss = CovariateLoss(design, settings.covariate_weight, layout, *machine)
        self.features, self.by_feature = layout.zeros(network.n), layout.zeros(network.n)
        self.solver = ColumnSolver(network.n, k, REGRESSION_TOLERANCE)
        self.coef, self.column_losses = coef.copy(), np.zeros((1, q))
        no_penalty = np.zeros(1), np.zeros(q), np.zeros(q)
        self.regressions = (*design.cells, design.gaussian, *no_penalty)

    def __call__(self, means: np.ndarray, mu: float) -> tuple[float, float, np.ndarray]:
        """L_A, L_Y, and the gradient in (alpha, Z)."""
        features, gradient = (x[:, : means.shape[1]] for x in (self.features, self.by_feature))
        degrees = self.network_loss.degrees[:, 0]
        features[:] = means
        features[:, 0] += mu / 2
        self.by_feature.fill(0)
        loss = self.network_loss.add(self.features, self.by_feature) - degrees @ features[:, 0]
        gradient[:, 0] -= degrees
        if len(self.coef):
            self.solver.set_positions(means[:, 1:])
            self.solver.solve(*self.regressions, self.coef[None], self.column_losses, True)
            self.covariate_loss.add(self.features, self.by_feature, self.coef)
        return float(loss), float(self.column_losses.sum()) * len(means), gradient


def fit_published(network: Network, design: Design, state: State, settings: Settings) -> Fit:
    n, q, k, weight = network.n, max(len(design), 1), settings.k, settings.covariate_weight
    objective = PointObjective(network, design, state.coef, settings)
    optimizer = (Adam if settings.solver == "adam" else Adagrad)(state.means.shape)
    means, mu = state.means.copy(), state.intercept if settings.fit_intercept else 0.0
    averager, sizes, turn = np.full(n, 1 / n), np.empty(k + 1), np.eye(k + 1)
    loss_a, loss_y, gradient = objective(means, mu)
    best, best_score, losses, calm = state, math.inf, [], 0

    for t in range(1, settings.max_iter + 1):
        eta = settings.learning_rate * (1 + math.cos(math.pi * t / settings.max_iter)) / 2
        z = means[:, 1:]
        sizes[0], sizes[1:] = eta / (2 * n), eta / (np.vdot(z, z) + 1e-12)
        means -= optimizer.direction(gradient) * sizes

        centre = averager @ means
        means -= centre
        if settings.fit_intercept:
            mu += 2 * centre[0]
        turn[1:, 1:] = _nearest_principal_axes(z)
        means = means @ turn
        objective.coef[:] = objective.coef @ turn
        if isinstance(optimizer, Adam):
            optimizer.momentum = optimizer.momentum @ turn

        before = loss_a, loss_y
        loss_a, loss_y, gradient = objective(means, mu)
        losses.append(loss_a + weight * loss_y)
        score = loss_a / (n * (n - 1)) + weight * loss_y / (n * q)
        if score < best_score:
            best_score, value = score, losses[-1]
            best = State(means.copy(), state.variances, float(mu), objective.coef.copy())
        settings.advance()
        moved = abs(loss_a - before[0]) / network.observed_dyads, abs(loss_y - before[1]) / (n * q)
        calm = calm + 1 if max(moved) < settings.tol else 0
        if calm == PATIENCE or not math.isfinite(score):
            break
    if best is state:
        raise FloatingPointError("The first step diverged. Lower learning_rate.")
    return Fit(best, np.array(losses), value, calm == PATIENCE)


def _nearest_principal_axes(z: np.ndarray) -> np.ndarray:
    """A rotation that makes Z'Z diagonal. It neither flips nor swaps axes that are already
    near their place, since the optimizer keeps a history for each coordinate."""
    axes = dsyev(z.T @ z)[1]
    nearest = np.abs(axes).argmax(axis=1)
    if len(set(nearest.tolist())) == len(nearest):
        axes = axes[:, nearest]
    return axes * np.copysign(1, axes.diagonal())
