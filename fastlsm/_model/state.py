"""The parameters of a model, as the stages of a fit hand them to one another."""

from dataclasses import dataclass, replace

import numpy as np

from .tie_model import TieModel


@dataclass(frozen=True)
class State:
    """A node's row holds its sociability (as sender, then receiver, if directed) and position."""

    model: TieModel
    means: np.ndarray
    variances: np.ndarray  # all 0 for a point estimate
    intercept: float
    coef: np.ndarray  # one row a column of the design: its intercept, then k slopes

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

    def sociability_squares(self) -> tuple[float, int]:
        """The sum of a^2 + r, and the number of its terms."""
        a, r = self.means[:, : self.effects], self.variances[:, : self.effects]
        return float((a * a + r).sum()), a.size

    def take(self, nodes: np.ndarray) -> "State":
        means, variances = self.means.take(nodes, axis=0), self.variances.take(nodes, axis=0)
        return replace(self, means=means, variances=variances)
