"""Algorithm 1 of the paper: projected Adagrad or Adam, with the covariates refitted each step."""

import math

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._kernels.regressions import ColumnSolver
from .._kernels.steps import Stepper
from .._model.layout import Layout
from .._model.state import State
from .likelihood import CovariateLoss, NetworkLoss
from .settings import Fit, Settings

PATIENCE = 500  # iterations in a row in which both mean losses must stay within tol
REGRESSION_TOLERANCE = 1e-6


class PointObjective:
    """L_A + weight * L_Y at `means`, which holds (alpha, Z) and is changed in place."""

    def __init__(self, network: Network, design: Design, state: State, settings: Settings) -> None:
        n, q, k = network.n, len(design), settings.k
        layout = Layout(state.model, k, uncertain=False)
        machine = settings.float64, settings.threads
        self.network_loss = NetworkLoss(network, layout, *machine)
        self.covariate_loss = CovariateLoss(design, settings.covariate_weight, layout, *machine)
        self.features, self.by_feature, self.by_ties = (layout.zeros(n) for _ in range(3))
        self.by_ties[:, 0] = -network.degrees
        self.means, self.gradient = self.features[:, : k + 1], self.by_feature[:, : k + 1]
        self.means[:] = state.means
        self.coef, self.column_losses = state.coef.copy(), np.zeros((1, q))
        self.solver = ColumnSolver(n, k, REGRESSION_TOLERANCE)
        no_penalty = np.zeros(1), np.zeros(q), np.zeros(q)
        self.regressions = (*design.cells, design.gaussian, *no_penalty, self.coef[None])

    def __call__(self, mu: float) -> tuple[float, float]:
        """Refit each covariate's regression, set `gradient`, and return L_A and L_Y."""
        features, by_feature = self.features, self.by_feature
        if mu:
            features = features.copy()
            features[:, 0] += mu / 2
        by_feature[:] = self.by_ties
        loss = self.network_loss.add(features, by_feature) + float(np.vdot(self.by_ties, features))
        if not len(self.coef):
            return loss, 0.0
        self.solver.set_positions(self.means[:, 1:])
        self.solver.solve(*self.regressions, self.column_losses, True)
        self.covariate_loss.add(features, by_feature, self.coef)
        return loss, float(self.column_losses.sum()) * len(features)


def fit_published(
    network: Network, design: Design, state: State, settings: Settings, rng: object = None
) -> Fit:
    """It draws nothing at random."""
    n, q, weight = network.n, max(len(design), 1), settings.covariate_weight
    objective, dyads = PointObjective(network, design, state, settings), network.observed_dyads
    stepper = Stepper(
        objective.means, objective.gradient, objective.coef, settings.solver == "adam"
    )
    mu = state.intercept if settings.fit_intercept else 0.0
    loss_a, loss_y = objective(mu)
    best, best_score, losses, calm = None, math.inf, [], 0

    for t in range(1, settings.max_iter + 1):
        eta = settings.learning_rate * (1 + math.cos(math.pi * t / settings.max_iter)) / 2
        mu += 2 * stepper.step(eta) * settings.fit_intercept
        before = loss_a, loss_y
        loss_a, loss_y = objective(mu)
        losses.append(loss_a + weight * loss_y)
        score = loss_a / (n * (n - 1)) + weight * loss_y / (n * q)
        if score < best_score:
            best_score, best = score, (objective.features.copy(), mu, objective.coef.copy(), t)
        settings.advance()
        moved = max(abs(loss_a - before[0]) / dyads, abs(loss_y - before[1]) / (n * q))
        calm = calm + 1 if moved < settings.tol else 0
        if calm == PATIENCE or not math.isfinite(score):
            break
    if best is None:
        raise FloatingPointError("The first step diverged. Lower learning_rate.")
    features, mu, coef, t = best
    means = features[:, : settings.k + 1].copy()
    state = State(state.model, means, np.zeros_like(means), float(mu), coef)
    return Fit(state, np.array(losses), losses[t - 1], calm == PATIENCE)
