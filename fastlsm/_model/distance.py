"""Distance: near nodes are tied."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from .._kernels import distance as kernels
from .geometry import Geometry, Information, Rows, Weighted, weighted_moments

SHARED_ERROR = 16
START_SPREAD = 3.0  # of each coordinate. From a narrower start a sparse network can collapse


@dataclass(frozen=True)
class Distance(Geometry):
    """The affinity is -|z_i - z_j|, whose mean and variance _kernels/distance.pyx approximates."""

    name = "distance"
    by_distance = True
    estimates_variance = True

    def between(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return -np.linalg.norm(one - other, axis=-1)

    def least_variance(self, k: int, mean_degree: float) -> float:
        """Wide enough that no detectable structure is shrunk to nothing.

        With every node at the centre and the prior variance v, two nodes are sqrt((2k - 1) v)
        apart. A pattern with the eigenvalue e in the ties grows from there if e v exceeds that
        distance. The weakest pattern that any method can detect has e^2 = the mean degree.
        """
        return max((2 * k - 1) / mean_degree, 1.0)

    def start(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        z = z * START_SPREAD
        reach = np.sqrt((z**2).sum(axis=1, keepdims=True) + z.shape[1] * z.var())
        lift = 0.7 * (reach.mean() - reach)
        return z, lift, lift - 0.4 * reach.mean()

    def widening(self, degrees: np.ndarray) -> np.ndarray:
        """A node follows its neighbours, so their errors become its own.

        The rule is fitted to simulations, where it is 1.2 at degree 40 and 3 at degree 3.
        """
        return 1 + SHARED_ERROR / (degrees + degrees.mean() + 2)[:, None, None]

    def columns(self, z: range, s: range, h: range) -> tuple[list[int], list[int]]:
        return [h[0], *z], [h[0], *z]

    def mean_columns(self, z: range, s: range, h: range) -> list[int]:
        return [h[0], *z]

    def complete(self, features: np.ndarray, m: int, k: int, start: int, stop: int) -> None:
        kernels.add_spreads(features, m, k, start, stop)

    def chain_rule(
        self, features: np.ndarray, gradient: np.ndarray, m: int, k: int, start: int, stop: int
    ) -> None:
        kernels.chain_rule(features, gradient, m, k, start, stop)

    def affinities(self, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        gaps = own[:, 1:] - other[:, 1:]
        return -np.sqrt(np.einsum("ij,ij->i", gaps, gaps) + (own[:, 0] + other[:, 0]))

    def all_affinities(self, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        squares = cdist(own[:, 1:], other[:, 1:], "sqeuclidean")
        squares += own[:, :1]
        squares += other[:, 0]
        return np.negative(np.sqrt(squares, out=squares), out=squares)

    def subtract_ties(
        self, ties: Rows, features: np.ndarray, others: np.ndarray, gradient: np.ndarray,
        m: int, k: int, start: int, stop: int,
    ) -> float:  # fmt: skip
        return kernels.add_ties(*ties, features, others, gradient, m, k, False, start, stop)

    def write_ties(
        self, ties: Rows, features: np.ndarray, positions: np.ndarray, gradient: np.ndarray,
        m: int, start: int, stop: int,
    ) -> float:  # fmt: skip
        k = positions.shape[1]
        return kernels.add_ties(*ties, features, features, gradient, m, k, True, start, stop) / 2

    def information(self, weighted: Weighted, z: np.ndarray, m: int) -> Information:
        """Here e is (z_j - z_i) / d."""
        k = z.shape[1]
        coordinates, spread = slice(m, m + k), slice(m + 2 * k, m + 2 * k + 1)
        sums = weighted(z[:, :0])[0]
        weights, first = sums[:, :m].astype(float), sums[:, coordinates] - sums[:, spread] * z
        sums, second = weighted_moments(lambda values, power=2: weighted(values, power), z)
        half = z[:, :, None] * (sums[:, coordinates] - sums[:, spread] * z / 2)[:, None, :]
        return Information(weights, first, second - half - half.transpose(0, 2, 1))
