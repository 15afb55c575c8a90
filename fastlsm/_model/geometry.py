"""What a geometry must supply. `inner.py` is the simplest one."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Protocol

import numpy as np


class Weighted(Protocol):
    """For each node, sums over its partners of v = p (1 - p), as the kernels weigh them.

    The first result has the layout of the features' gradient. The second sums `values`.
    """

    def __call__(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...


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

    @abstractmethod
    def columns(self, z: np.ndarray, s: np.ndarray, h: np.ndarray) -> tuple[list[int], list[int]]:
        """The features of a node, and those of its partner, that the kernels combine."""

    @abstractmethod
    def affinities(self, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Row by row, from those columns."""

    @abstractmethod
    def all_affinities(self, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Of each row of `own` with each row of `other`."""

    @abstractmethod
    def subtract_ties(
        self, ties: tuple[np.ndarray, np.ndarray], features: np.ndarray, gradient: np.ndarray,
        m: int, k: int, start: int, stop: int,
    ) -> float:  # fmt: skip
        """These nodes' half of minus the ties' mean affinities. It adds to `gradient`."""

    @abstractmethod
    def write_ties(
        self, ties: tuple[np.ndarray, np.ndarray], features: np.ndarray, positions: np.ndarray,
        gradient: np.ndarray, m: int, start: int, stop: int,
    ) -> float:  # fmt: skip
        """The same in float32, overwriting the gradient in z and s. `positions` is z alone."""

    @abstractmethod
    def information(self, weighted: Weighted, z: np.ndarray, m: int) -> Information:
        """What its pairs tell of each node's position."""


VALUES_AT_ONCE = 48


def weighted_moments(weighted: Weighted, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first result of `weighted`, and its sums of z z'."""
    n, k = z.shape
    second, (rows, columns) = np.empty((n, k, k)), np.tril_indices(k)
    for start in range(0, len(rows), VALUES_AT_ONCE):
        a, b = rows[start : start + VALUES_AT_ONCE], columns[start : start + VALUES_AT_ONCE]
        sums, second[:, a, b] = weighted(z[:, a] * z[:, b])
        second[:, b, a] = second[:, a, b]
    return sums, second
