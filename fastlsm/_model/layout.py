"""The nodes' features, from which the kernels make each pair's logit."""

from dataclasses import dataclass

import numpy as np

from .._kernels.dispatch import aligned_zeros
from .._kernels.nodes import fill_features
from .state import State
from .tie_model import TieModel


@dataclass(frozen=True)
class Layout:
    """Where each feature stands in a node's row: its offsets, z, and if `uncertain` s and h.

    Last come any `carried` values, and as many zeros that meet them. They leave the logits as they
    are, and the gradient in the zeros is the sum of p times the partners' values.
    """

    model: TieModel
    k: int
    uncertain: bool = True
    carried: int = 0
    power: int = 1  # of the distance that divides the sums, under that geometry

    @property
    def effects(self) -> int:
        return self.model.effects

    @property
    def distance(self) -> tuple[int, int]:
        """The `Distance` of _kernels/c/loops.h."""
        return self.k * self.model.geometry.by_distance, self.power

    def zeros(self, n: int) -> np.ndarray:
        used = self.effects + self.k * (3 if self.uncertain else 1) + 2 * self.carried
        return aligned_zeros(n, -(-used // 4) * 4)

    def mean_columns(self) -> list[int]:
        """The features whose affinity is its mean, with no allowance for its variance."""
        return self.model.geometry.mean_columns(*self._coordinates())

    def views(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The features of i and of j that make the logit of i -> j, then those for j -> i."""
        z, s, h = self._coordinates()
        left, right = self.model.geometry.columns(z, s, h) if self.uncertain else ([*z], [*z])
        if self.carried:
            values = range(h.stop, h.stop + self.carried)
            zeros = range(values.stop, values.stop + self.carried)
            left, right = [*left, *values, *zeros], [*right, *zeros, *values]
        return [
            (np.array([own, *left], np.int32), np.array([self.effects - 1 - own, *right], np.int32))
            for own in range(self.effects)
        ]

    def _coordinates(self) -> tuple[range, range, range]:
        """The columns of z, s and h."""
        m, k = self.effects, self.k
        return range(m, m + k), range(m + k, m + 2 * k), range(m + 2 * k, m + 3 * k)


def node_features(state: State) -> tuple[Layout, np.ndarray]:
    layout, n = Layout(state.model, state.k), len(state.means)
    features = layout.zeros(n)
    means, variances = np.ascontiguousarray(state.means), np.ascontiguousarray(state.variances)
    fill_features(means, variances, state.base_logit, state.effects, features)
    if len(state.model.terms.additive):
        features[:, : state.effects] += state.model.terms.offsets(state.theta, state.effects)
    state.model.geometry.complete(features, state.effects, state.k, 0, n)
    return layout, features
