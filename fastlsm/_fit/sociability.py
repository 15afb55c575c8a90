"""The prior on sociability, in a sampled fit."""

import numpy as np

from .._model.terms import Terms
from .variational import sociability_variance


class SociabilityPrior:
    """The nodes hold b = a + centre + U theta, where U is the additive terms' design.

    The centre and theta then enter the prior alone, so they have a closed form and need no steps:
    the regression of b on U.
    """

    def __init__(self, terms: Terms, m: int, prior: np.ndarray, fit_intercept: bool) -> None:
        design = terms.node_design(m) if len(terms.additive) else np.zeros((1, m, 0))
        self.fit_intercept, self.prior = fit_intercept, np.diag(prior[terms.additive])
        self.means = design.mean(axis=0) * fit_intercept
        self.design = (design - self.means).reshape(len(design) * m, -1)
        self.gram = self.design.T @ self.design
        self.theta, self.sigma2 = np.zeros(len(self.gram)), 1.0

    def update(self, effects: np.ndarray, totals: np.ndarray, squares: float) -> np.ndarray:
        """Each node's prior mean, given the sums of b and of b^2 + r."""
        n, m = effects.shape
        centre = totals / n * self.fit_intercept
        self.squares, centres = squares - n * (centre**2).sum(), centre
        if len(self.theta):
            products = effects.ravel().astype(float) @ self.design
            self.theta = np.linalg.solve(self.gram + self.sigma2 * self.prior, products)
            self.squares -= self.theta @ (2 * products - self.gram @ self.theta)
            centres = centre + (self.design @ self.theta).reshape(n, m)
        self.centre = centre - self.means @ self.theta
        self.sigma2 = sociability_variance(self.squares, n * m)
        return np.broadcast_to(centres.astype(np.float32), (n, m))
