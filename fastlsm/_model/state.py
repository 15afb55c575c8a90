"""The parameters of a model, as the stages of a fit hand them to one another."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from .._data.network import mode_slices
from .layers import Layers
from .tie_model import TieModel


@dataclass(frozen=True)
class State:
    """A node's row holds its sociability (as sender, then receiver, if directed) and position."""

    model: TieModel
    means: np.ndarray
    variances: np.ndarray  # all 0 for a point estimate
    intercept: float
    coef: np.ndarray  # one row a column of the design: its intercept, then k slopes
    theta: np.ndarray = field(default_factory=lambda: np.empty(0))  # of the standardized terms

    @property
    def k(self) -> int:
        return self.coef.shape[1] - 1

    @property
    def effects(self) -> int:
        return self.model.effects

    @property
    def positions(self) -> np.ndarray:
        return self.means[:, self.effects :]

    @property
    def position_variances(self) -> np.ndarray:
        return self.variances[:, self.effects :]

    @property
    def base_logit(self) -> float:
        """The intercept as it enters t."""
        return self.intercept - math.log(self.model.family.size)

    @property
    def modes(self) -> list[slice]:
        return mode_slices(len(self.means), self.model.split)

    def layer(self, index: int) -> "State":
        """The parameters of one relation, as if it were the only one."""
        layers = self.model.layers
        if len(layers) == 1:
            return self
        weights = np.append(np.ones(self.effects), layers.weights[index])
        return replace(
            self,
            model=replace(self.model, layers=Layers()),
            means=self.means * np.sqrt(weights),
            variances=self.variances * weights,
            intercept=self.intercept + layers.shifts[index],
        )

    def sociability_squares(self) -> list[tuple[float, int]]:
        """For each mode, the sum of a^2 + r and the number of its terms."""
        squares = self.means[:, : self.effects] ** 2 + self.variances[:, : self.effects]
        return [(float(squares[nodes].sum()), squares[nodes].size) for nodes in self.modes]

    def position_prior_variance(self) -> float:
        z = self.positions
        squares = np.einsum("ij,ij->", z, z) + self.position_variances.sum()
        return self.model.position_variance(float(squares), z.size)

    def open_share(self) -> float:
        """The share of the positions' variance that the fit leaves open."""
        unknown = self.position_variances.mean()
        return float(unknown / (unknown + self.positions.var(axis=0).mean() + 1e-300))

    def under(self, model: TieModel) -> "State":
        """The same logits, where `model` centres and scales the same terms differently."""
        old, new = self.model.terms, model.terms
        slopes = self.theta * old.scalings * (new.scalings > 0)
        theta = slopes / np.where(new.scalings > 0, new.scalings, 1)
        intercept = self.intercept + float(slopes @ (new.centres - old.centres))
        model = replace(model, family=self.model.family, layers=self.model.layers)
        return replace(self, model=model, intercept=intercept, theta=theta)

    def take(self, nodes: np.ndarray) -> "State":
        means, variances = self.means.take(nodes, axis=0), self.variances.take(nodes, axis=0)
        return replace(self, model=self.model.take(nodes), means=means, variances=variances)
