"""The prior on sociability, in a sampled fit."""

import numpy as np

from .._data.network import mode_slices
from .._model.tie_model import TieModel
from .variational import sociability_variance, variance_terms


class SociabilityPrior:
    """The nodes hold b = a + centre + U theta, where U is the additive terms' design.

    The centre and theta then enter the prior alone, so they have a closed form and need no steps:
    the regression of b on U. Each mode has its own centre and variance, in a row of its own.
    """

    def __init__(self, model: TieModel, n: int, prior: np.ndarray, fit_intercept: bool) -> None:
        terms, m, count = model.terms, model.effects, len(model.terms.additive)
        self.modes = mode_slices(n, model.split)
        self.sizes = np.array([nodes.stop - nodes.start for nodes in self.modes])
        self.fit_intercept, self.prior = fit_intercept, np.diag(prior[terms.additive])
        design = terms.node_design(m) if count else np.empty((n, m, 0))
        self.means = np.array([design[nodes].mean(axis=0) for nodes in self.modes]) * fit_intercept
        self.designs = [
            (design[nodes] - means).reshape(size * m, count)
            for nodes, size, means in zip(self.modes, self.sizes, self.means, strict=True)
        ]
        self.grams = np.array([own.T @ own for own in self.designs])
        self.theta, self.sigma2 = np.zeros(count), np.ones(len(self.modes))

    def update(self, effects: np.ndarray, totals: np.ndarray, squares: np.ndarray) -> np.ndarray:
        """Each node's prior mean, given each mode's sums of b and of b^2 + r."""
        n, m = effects.shape
        centre = totals / self.sizes[:, None] * self.fit_intercept
        self.squares, centres = squares - self.sizes * (centre**2).sum(axis=1), self.by_node(centre)
        if len(self.theta):
            both = zip(self.modes, self.designs, strict=True)
            products = np.array([effects[nodes].ravel().astype(float) @ own for nodes, own in both])
            information = np.tensordot(1 / self.sigma2, self.grams, 1) + self.prior
            self.theta = np.linalg.solve(information, 1 / self.sigma2 @ products)
            self.squares -= (2 * products - self.grams @ self.theta) @ self.theta
            explained = np.concatenate([own @ self.theta for own in self.designs])
            centres = centres + explained.reshape(n, m)
        self.centre = centre - self.means @ self.theta
        self.sigma2 = np.array(list(map(sociability_variance, self.squares, self.sizes * m)))
        return np.broadcast_to(centres.astype(np.float32), (n, m))

    def by_node(self, by_mode: np.ndarray) -> np.ndarray:
        """Rows that broadcast against the nodes'."""
        return by_mode if len(by_mode) == 1 else np.repeat(by_mode, self.sizes, axis=0)

    def loss(self) -> float:
        """Its terms of the objective, at the last update."""
        logs = sum(map(variance_terms, self.sigma2, self.sizes * self.centre.shape[1]))
        return logs + (self.squares @ (1 / self.sigma2) + self.theta @ self.prior @ self.theta) / 2
