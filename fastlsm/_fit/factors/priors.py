"""The priors. Those on the nodes are normal, and the nodes' kernels add their gradient."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..._model.state import sociability_variance, variance_loss
from ..._model.tie_model import TieModel
from ..features import Gradient
from ..parameters import Parameters
from .factor import Curvature, NodePrior, Part

FLAWED_PRECISION = 0.04  # of the prior that keeps a separated or collinear coefficient finite


def shared_precisions(model: TieModel, like: Parameters, covariate_weight: float) -> Parameters:
    """Of the independent normal priors on the shared parameters. Most are flat."""
    precisions = like.zeros()
    precisions.theta[:] = [FLAWED_PRECISION * bool(flaw) for flaw in model.terms.flaws]
    precisions.family[:] = model.family.prior_precision
    precisions.layers[:] = model.layers.prior_precisions()
    precisions.coef[:, 1:] = covariate_weight
    return precisions


class NodePriors:
    """The nodes' divergence from their priors, whose variances take their closed forms.

    A node holds b = a + centre + U theta, where U is the additive terms' design. So the centres and
    those terms enter this factor alone, as a regression of b on them. `totals` are each mode's, as
    in _kernels/nodes.pyx.
    """

    def __init__(self, model: TieModel, k: int, fixed: NodePrior | None = None) -> None:
        self.model, self.modes, self.fixed, m = model, model.modes, fixed, model.effects
        self.counts = [m * (nodes.stop - nodes.start) for nodes in self.modes]
        self.coordinates, self.additive = self.modes[-1].stop * k, model.terms.additive
        self.design = model.terms.node_design(m) if len(self.additive) else None

    def at(self, parameters: Parameters, means: np.ndarray, totals: Any) -> tuple[NodePrior, Part]:
        """The priors, and this factor's part of the objective."""
        centres, slopes = None, {}
        if self.design is None and not parameters.centres.item(0):
            squares = [each[2] for each in totals]
        else:
            centres, squares, by_coefficients = self._regression(parameters, means, totals)

        loss, position_squares, precisions = 0.0, 0.0, []
        for mode, count in enumerate(self.counts):
            precision = 1 / sociability_variance(squares[mode], count)
            precisions.append(self.fixed.precisions[mode] if self.fixed else precision)
            loss += variance_loss(squares[mode], count, precisions[mode]) - totals[mode][4]
            position_squares += totals[mode][3]
        precision = 1 / self.model.position_variance(position_squares, self.coordinates)
        prior = self.fixed or NodePrior(precisions, precision, centres)
        loss += position_squares * prior.position_precision
        loss -= self.coordinates * math.log(prior.position_precision)

        if self.design is not None:
            by_additive = (precisions @ by_coefficients)[parameters.centres.size :]
            slopes["theta"] = np.zeros(len(parameters.theta))
            slopes["theta"][self.additive] = by_additive
        return prior, Part(loss / 2, slopes)

    def regress(
        self,
        parameters: Parameters,
        means: np.ndarray,
        totals: Any,
        flat: Parameters,
        centred: bool,
    ) -> None:
        """Set the additive terms, and the centres if `centred`, to their closed form."""
        products, count = self._products(means, totals), parameters.centres.size
        free = slice(0 if centred else count, None)
        ridge = np.diag(np.append(np.zeros(count), flat.theta[self.additive]) + 1e-9)
        coefficients, precisions = np.zeros(len(ridge)), np.ones(len(self.modes))
        for _ in range(1 if self.design is None else 2):  # the modes' variances weigh the terms
            information = np.tensordot(precisions, self.grams, 1) + ridge
            coefficients[free] = np.linalg.solve(
                information[free, free], (precisions @ products)[free]
            )
            squares = self._squares(coefficients, products, totals)
            precisions = 1 / np.array(list(map(sociability_variance, squares, self.counts)))
        parameters.centres[:] = coefficients[:count].reshape(parameters.centres.shape)
        parameters.theta[self.additive] = coefficients[count:]

    def curvatures(self, prior: NodePrior, gradient: Gradient) -> list[Curvature]:
        """A node follows its prior's centre as far as its ties leave it free."""
        if self.design is None:
            return []
        m, design = self.model.effects, self.design.reshape(-1, len(self.additive))
        degrees = (
            np.maximum(gradient.expected[:, :m] - gradient.observed[:, :m], 0).reshape(-1, 1) / 2
        )
        precisions = np.repeat(prior.precisions, self.counts)[:, None]
        response = precisions / (degrees + precisions) * design
        curvature = design.T @ (degrees * response) + np.eye(len(self.additive))
        return [Curvature("theta", np.linalg.inv(curvature), self.additive, response)]

    @cached_property
    def grams(self) -> np.ndarray:
        """For each mode, that of the regression's columns: the centres, then the terms."""
        m, count = self.model.effects, len(self.modes) * self.model.effects
        grams = np.zeros((len(self.modes), *(count + len(self.additive),) * 2))
        for mode, (gram, nodes) in enumerate(zip(grams, self.modes, strict=True)):
            centres = slice(mode * m, (mode + 1) * m)
            gram[centres, centres] = np.eye(m) * (nodes.stop - nodes.start)
            if self.design is not None:
                gram[centres, count:] = self.design[nodes].sum(axis=0)
                gram[count:, centres] = gram[centres, count:].T
                gram[count:, count:] = np.tensordot(
                    self.design[nodes], self.design[nodes], ([0, 1], [0, 1])
                )
        return grams

    def _products(self, means: np.ndarray, totals: Any) -> np.ndarray:
        """For each mode, those of b with the regression's columns."""
        m, products = self.model.effects, np.zeros(self.grams.shape[:2])
        for mode, nodes in enumerate(self.modes):
            products[mode, mode * m : (mode + 1) * m] = totals[mode][:m]
            if self.design is not None:
                design = self.design[nodes].reshape(-1, len(self.additive))
                products[mode, -len(self.additive) :] = means[nodes, :m].ravel() @ design
        return products

    def _squares(self, coefficients: np.ndarray, products: np.ndarray, totals: Any) -> np.ndarray:
        """Each mode's sum of a^2 + r."""
        about_zero = np.array([each[2] for each in totals])
        return about_zero + (self.grams @ coefficients - 2 * products) @ coefficients

    def _regression(
        self, parameters: Parameters, means: np.ndarray, totals: Any
    ) -> tuple[Any, Any, Any]:
        """Each node's centre; and for each mode its squares, and half of their gradient."""
        theta, products = parameters.theta[self.additive], self._products(means, totals)
        coefficients, centres = np.append(parameters.centres, theta), parameters.centres
        if len(centres) > 1:
            centres = np.repeat(centres, np.array(self.counts) // self.model.effects, axis=0)
        if self.design is not None:
            explained = self.design.reshape(-1, len(theta)) @ theta
            centres = centres + explained.reshape(-1, self.model.effects)
        squares = self._squares(coefficients, products, totals)
        return centres, squares, self.grams @ coefficients - products
