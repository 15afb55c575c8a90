"""What a geometry must supply. `inner.py` is the simplest one."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

# Compressed rows: where each node's partners begin, those partners, and their weights unless all 1.
Rows = tuple[np.ndarray, np.ndarray, np.ndarray | None]


class Weighted(Protocol):
    """For each node, sums over its partners of v = p (1 - p), as the kernels weigh them.

    The first result has the layout of the features' gradient. The second sums `values`.
    Under distances, all but the offsets' sums are divided by the distance to the `power`.
    """

    def __call__(self, values: np.ndarray, power: int = 1) -> tuple[np.ndarray, np.ndarray]: ...


class Information(NamedTuple):
    """For each node, sums over its partners, where e is the gradient of t_ij in z_i."""

    weights: np.ndarray  # of v, for each of its effects
    first: np.ndarray  # of v e
    second: np.ndarray  # of v e e'


class Geometry(ABC):
    """How two positions add to a tie's logit: their affinity.

    A row of features holds m offsets, then z, s and h, each of k numbers. The positions have the
    means z and the variances s, and h is the geometry's own.
    """

    name: ClassVar[str]
    by_distance: ClassVar[bool] = False  # which of their two forms the kernels take
    estimates_variance: ClassVar[bool] = False  # of the positions' prior. If not, it is the least

    @abstractmethod
    def between(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """The affinities of known positions, row by row."""

    def least_variance(self, k: int, mean_degree: float) -> float:
        """Of the positions' prior, in a network whose tied nodes have this mean degree."""
        return 1.0

    @abstractmethod
    def start(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From coordinates of unit variance: the starting positions, and two columns of guesses.

        Those are what a position adds to its node's log degree, and to each of its logits.
        """

    def widening(self, degrees: np.ndarray) -> np.ndarray | float:
        """The factor on each node's covariance that allows for its partners' errors."""
        return 1.0

    def complete(self, features: np.ndarray, m: int, k: int, start: int, stop: int) -> None:  # noqa: B027
        """Change the features of _kernels/nodes.pyx to the geometry's own."""

    def chain_rule(  # noqa: B027
        self, features: np.ndarray, gradient: np.ndarray, m: int, k: int, start: int, stop: int
    ) -> None:
        """Change the kernels' sums to the gradient in the features of _kernels/nodes.pyx."""

    @abstractmethod
    def columns(self, z: range, s: range, h: range) -> tuple[list[int], list[int]]:
        """The features of a node, and those of its partner, that the kernels combine."""

    @abstractmethod
    def mean_columns(self, z: range, s: range, h: range) -> list[int]:
        """Those that give the mean affinity alone. They are the same for both nodes."""

    @abstractmethod
    def affinities(self, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Row by row, from those columns."""

    @abstractmethod
    def all_affinities(self, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Of each row of `own` with each row of `other`."""

    @abstractmethod
    def subtract_ties(
        self, ties: Rows, features: np.ndarray, others: np.ndarray, gradient: np.ndarray,
        m: int, k: int, start: int, stop: int,
    ) -> float:  # fmt: skip
        """Minus the mean affinities of these nodes' ties to `others`. It adds to `gradient`."""

    @abstractmethod
    def write_ties(
        self, ties: Rows, features: np.ndarray, positions: np.ndarray,
        gradient: np.ndarray, m: int, start: int, stop: int,
    ) -> float:  # fmt: skip
        """Half of that among `features`, in float32. It overwrites the gradient in z and s."""

    @abstractmethod
    def information(self, weighted: Weighted, z: np.ndarray, m: int) -> Information:
        """What its pairs tell of each node's position."""


VALUES_AT_ONCE = 48
NODES_AT_ONCE = 1024  # whose matrices stay in cache while they are filled


def weighted_moments(weighted: Weighted, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first result of `weighted`, and its sums of z z'."""
    n, k = z.shape
    second, (rows, columns) = np.empty((n, k, k)), np.tril_indices(k)
    for start in range(0, len(rows), VALUES_AT_ONCE):
        a, b = rows[start : start + VALUES_AT_ONCE], columns[start : start + VALUES_AT_ONCE]
        sums, products = weighted(z[:, a] * z[:, b])
        for first in range(0, n, NODES_AT_ONCE):
            nodes = slice(first, first + NODES_AT_ONCE)
            second[nodes, a, b] = second[nodes, b, a] = products[nodes]
    return sums, second
