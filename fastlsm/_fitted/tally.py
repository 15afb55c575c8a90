"""A network's ties as matrices, and sums over sets of nodes. A set is a row of zeros and ones."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._data.network import Network, pair_matrix
from .._kernels.tallies import products, weighted_sum

FLOAT32_SUM = 1 << 15  # the most terms that are added in that precision


class Product:
    """A matrix times each row of a table. It is quick if most of a row's entries are equal."""

    def __init__(self, matrix: sparse.sparray) -> None:
        columns = sparse.csc_array(matrix, dtype=np.float32)
        self.cells = columns.indptr.astype(np.int64), columns.indices.astype(np.int32), columns.data
        self.row_sums = row_sums(columns)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        return products(*self.cells, self.row_sums, np.ascontiguousarray(rows, np.float32))


class Side(NamedTuple):
    """Ties as each node sends them, receives them, or both."""

    matrix: sparse.csr_array  # node i's are in row i
    degrees: np.ndarray
    observed_share: np.ndarray  # the share of each node's pairs that were observed
    full_degrees: np.ndarray  # the degrees, had all pairs been observed
    to_partners: Product  # by the transpose: it sums each node's partners on the other side


class Tally:
    """The ties' weights, and the relations, are added up."""

    def __init__(self, network: Network) -> None:
        n, self.directed, self.split = network.n, network.directed, network.split
        self.arcs_per_tie = 1 if self.directed else 2
        arcs = pair_matrix(network.ties, n, self.directed, network.weights).astype(np.float32)
        gaps = [pair_matrix(own.unobserved, n, self.directed) for own in network.relations]
        self.unobserved = unobserved = sum(gaps[1:], gaps[0]) / len(gaps)
        self.blocks = blocks = network.blocks
        partners, asked = blocks.partners()
        found = blocks.asked_pairs(self.directed).astype(float)
        found[:, 0] -= (1 - network.one_chance) * (found[:, 0] - asked * blocks.asked)

        def side(matrix: sparse.csr_array, unseen: sparse.csr_array, pairs: np.ndarray) -> Side:
            observed_share = (
                ((pairs - row_sums(unseen)) / partners.clip(1)).clip(0).astype(np.float32)
            )
            degrees = row_sums(matrix)
            return Side(
                matrix,
                degrees,
                observed_share,
                degrees / np.maximum(observed_share, 1e-9),
                Product(matrix.T),
            )

        self.sent = self.received = self.both = side(arcs, unobserved, found[:, 0])
        if self.directed:
            self.received = side(arcs.T, unobserved.T, found[:, 1])
            either_way = sparse.csr_array(arcs + arcs.T), (unobserved + unobserved.T) / 2
            self.both = side(*either_way, found.mean(axis=1))
        ties = self.both.matrix
        self.binary = bool(ties.max() == 1)  # each pair's total is then its own square
        self.by_squares = self.both.to_partners if self.binary else Product(ties.multiply(ties))
        self.square_sums, self.ones = self.by_squares.row_sums, np.ones(n, np.float32)
        self.variance_share = variance_share(ties.sum(), self.square_sums.sum(), partners.sum())

    @property
    def sides(self) -> dict[str, Side]:
        """The nodes' degrees on each side, by the names of the ratios that read them."""
        by_direction = {"sending": self.sent, "receiving": self.received} if self.directed else {}
        return {"activity": self.both} | by_direction

    def sizes(self, sets: np.ndarray) -> np.ndarray:
        return dot(sets, self.ones)

    def mean_degrees(self, sets: np.ndarray) -> np.ndarray:
        """Each set's mean degree, as if all of its nodes' pairs had been observed."""
        return dot(sets, self.both.degrees) / dot(sets, self.both.observed_share)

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
        total += (rows[:, None, own] @ values[..., own, None])[:, 0, 0]
    return total


def combined(*terms: tuple[np.ndarray | float, ...]) -> np.ndarray:
    """The sum of the terms, in one pass.

    Each is a weight for every set, then one or two factors: values by node, or rows of them.
    """
    tables = [[np.atleast_2d(np.asarray(x, np.float32, "C")) for x in term[1:]] for term in terms]
    rows, n = max(own.shape for pair in tables for own in pair)
    weights = np.array([np.broadcast_to(term[0], rows) for term in terms], np.float32)
    ones = np.ones((1, n), np.float32)
    return weighted_sum(weights, [own for pair in tables for own in (*pair, ones)[:2]], n)
