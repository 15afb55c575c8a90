"""The inner product: nodes that point the same way are tied."""

from dataclasses import dataclass

import numpy as np

from .._kernels import ties as kernels
from .geometry import Geometry, Information, Rows, Weighted, weighted_moments


@dataclass(frozen=True)
class InnerProduct(Geometry):
    """The mean of z_i . z_j plus half its variance is z_i . z_j + s_i . h_j + h_i . s_j.

    The prior's variance stays at 1, since estimating it collapses the positions on sparse networks.
    """

    name = "inner"

    def between(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", one, other)

    def start(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        z = z * min(0.7, np.sqrt(1.5 / z.shape[1]))
        squares = (z**2).sum(axis=1, keepdims=True)
        return z, squares / 4, squares * z.var() / 4

    def columns(self, z: range, s: range, h: range) -> tuple[list[int], list[int]]:
        return [*z, *s, *h], [*z, *h, *s]

    def mean_columns(self, z: range, s: range, h: range) -> list[int]:
        return [*z]

    def affinities(self, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        return self.between(own, other)

    def all_affinities(self, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        return own @ other.T

    def subtract_ties(
        self, ties: Rows, features: np.ndarray, others: np.ndarray, gradient: np.ndarray,
        m: int, k: int, start: int, stop: int,
    ) -> float:  # fmt: skip
        return kernels.subtract_ties(*ties, features, others, gradient, m, k, start, stop)

    def write_ties(
        self, ties: Rows, features: np.ndarray, positions: np.ndarray,
        gradient: np.ndarray, m: int, start: int, stop: int,
    ) -> float:  # fmt: skip
        return kernels.write_ties(*ties, positions, gradient, m, start, stop)

    def information(self, weighted: Weighted, z: np.ndarray, m: int) -> Information:
        """Here e is z_j."""
        sums, second = weighted_moments(weighted, z)
        return Information(sums[:, :m].astype(float), sums[:, m : m + z.shape[1]].copy(), second)
