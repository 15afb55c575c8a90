"""A network's ties as matrices, and sums over sets of nodes. A set is a row of zeros and ones."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._data.network import Network, pair_matrix

FLOAT32_SUM = 1 << 15  # the most terms that are added in that precision


class Side(NamedTuple):
    """Ties as each node sends them, receives them, or both."""

    matrix: sparse.csr_array  # node i's are in row i
    degrees: np.ndarray
    seen: np.ndarray  # the share of each node's pairs that were observed

    @property
    def rates(self) -> np.ndarray:
        """The degrees, had all pairs been observed."""
        return self.degrees / np.maximum(self.seen, 1e-9)


class Tally:
    """Counts and relations are added up."""

    def __init__(self, network: Network) -> None:
        n, self.directed, self.split = network.n, network.directed, network.split
        self.arcs_per_tie = 1 if self.directed else 2
        arcs = pair_matrix(network.ties, n, self.directed, network.counts).astype(np.float32)
        gaps = [pair_matrix(own.unobserved, n, self.directed) for own in network.relations]
        self.hidden = hidden = sum(gaps[1:], gaps[0]) / len(gaps)
        partners = np.repeat(network.sizes[::-1], network.sizes) - (not network.split)

        def side(matrix: sparse.csr_array, unseen: sparse.csr_array) -> Side:
            seen = np.maximum(1 - row_sums(unseen) / partners, 0).astype(np.float32)
            return Side(matrix, row_sums(matrix), seen)

        self.sent = self.received = self.both = side(arcs, hidden)
        if self.directed:
            self.received = side(arcs.T, hidden.T)
            self.both = side(sparse.csr_array(arcs + arcs.T), (hidden + hidden.T) / 2)
        ties = self.both.matrix
        self.squares = ties if ties.max() == 1 else ties.multiply(ties)  # of each pair's total
        self.square_sums = row_sums(self.squares)
        self.variance_share = variance_share(ties.sum(), self.square_sums.sum(), partners.sum())

    def mean_degrees(self, sets: np.ndarray) -> np.ndarray:
        """As if all of the nodes' pairs had been observed."""
        return dot(sets, self.both.degrees) / dot(sets, self.both.seen)

    def modes_of(self, sets: np.ndarray) -> np.ndarray:
        """For each set, all the nodes of its mode."""
        in_rows = sets[:, : self.split].any(axis=1, keepdims=True)
        return ((np.arange(sets.shape[1]) < self.split) == in_rows).astype(np.float32)


def variance_share(total: np.ndarray, squares: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The variance of the pairs' values over their mean square. It is near 1 if ties are sparse."""
    return np.maximum(1 - total**2 / np.maximum(squares * pairs, 1), 0)


def row_sums(matrix: sparse.csr_array) -> np.ndarray:
    return matrix.sum(axis=1).astype(np.float32)


def dot(rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each row's product with `values`, or with its own row of them."""
    total = np.zeros(len(rows))
    for start in range(0, rows.shape[1], FLOAT32_SUM):
        own = slice(start, start + FLOAT32_SUM)
        total += np.einsum("...i,...i->...", rows[:, own], values[..., own])
    return total


def over(rows: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Each row divided by its total."""
    return rows * (1 / totals[:, None]).astype(np.float32)


def through(matrix: sparse.csr_array, rows: np.ndarray) -> np.ndarray:
    """`matrix` times each row."""
    return np.ascontiguousarray((matrix @ rows.T).T)
