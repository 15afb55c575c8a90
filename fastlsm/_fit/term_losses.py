"""The terms' share of the objective, and their values as the kernels take them."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from .._kernels.dispatch import TILE, PackedTerms, aligned_zeros
from .._model.layout import Layout
from .._model.statistics import Comparison
from .._model.terms import Terms

FLAWED_PRECISION = 0.04  # of the prior that keeps a separated or collinear coefficient finite


class TermLoss:
    """Minus theta . x over the ties, and the prior. Sound coefficients have a flat one."""

    def __init__(self, terms: Terms) -> None:
        self.prior = FLAWED_PRECISION * np.array([bool(flaw) for flaw in terms.flaws])
        self.paired, self.observed = terms.paired, np.zeros(len(terms))

    def weigh(self, runs: Iterable[tuple[np.ndarray, np.ndarray]]) -> None:
        """Each run has the x of some ties, and their weights."""
        self.observed, squares = np.zeros(len(self.prior)), np.zeros((len(self.prior),) * 2)
        for x, weights in runs:
            self.observed += weights @ x
            squares += x.T @ (x * weights[:, None])
        # At the optimum the model's sums of x match the ties', and those of x x' nearly do.
        curvature = squares[np.ix_(self.paired, self.paired)] + np.eye(len(self.paired))
        self.paired_inverse = np.linalg.inv(curvature)

    def __call__(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        pull = self.prior * theta
        return float(theta @ (pull / 2 - self.observed)), pull - self.observed


class TermBlocks:
    """Extends the nodes' preconditioner to theta, which stands at `place` in the vector.

    A step in an additive term is mostly undone by the nodes' own effects, the more so the more ties
    they have. So it is taken together with that response.
    """

    def __init__(self, loss: TermLoss, terms: Terms, layout: Layout, place: slice) -> None:
        n, m, self.additive, self.place = len(terms.nodes), layout.effects, terms.additive, place
        self.design = terms.node_design(m).reshape(n * m, len(terms.additive))
        self.effects = (np.arange(n)[:, None] * (m + layout.k) + np.arange(m)).ravel()
        self.inverse = np.zeros((len(terms),) * 2)
        self.loss = loss

    def update(self, degrees: np.ndarray, precision: np.ndarray) -> None:
        """`precision` is a column, with that of the prior on each effect."""
        self.inverse[np.ix_(self.loss.paired, self.loss.paired)] = self.loss.paired_inverse
        degrees = degrees.reshape(-1, 1)
        self.response = degrees / (degrees + precision) * self.design
        curvature = self.design.T @ (precision * self.response) + np.eye(len(self.additive))
        self.inverse[np.ix_(self.additive, self.additive)] = np.linalg.inv(curvature)

    def solve(self, vector: np.ndarray, product: np.ndarray) -> np.ndarray:
        """`product` is the nodes' preconditioner times `vector`, and is completed in place."""
        pull = vector[self.place].astype(float)
        pull[self.additive] -= vector[self.effects] @ self.response
        product[self.place] = step = self.inverse @ pull
        product[self.effects] -= self.response @ step[self.additive]
        return product


def packed_terms(terms: Terms, n: int, dtype: type) -> PackedTerms:
    """The compared and the dense terms. Their x is centred, and `set_coefficients` scales it."""
    values, rules = np.empty((n, len(terms.compared))), []
    for column, place in enumerate(terms.compared):
        each, centre = terms.statistics[place], terms.centres[place]
        assert isinstance(each, Comparison)
        own = each.values[terms.nodes]
        values[:, column] = own if each.matches else own - np.nanmean(own)  # for float32's sake
        rules.append((float(each.matches), -centre, each.fill - centre if each.missing else np.nan))
    return PackedTerms(values, rules, len(terms.dense), dtype)


def set_coefficients(packed: PackedTerms, terms: Terms, theta: np.ndarray) -> None:
    packed.coef[:] = (theta * terms.scalings)[terms.paired[: len(packed.coef)]]


def paired_gradient(terms: Terms, sums: np.ndarray) -> np.ndarray:
    """From the kernels' sums of p x to the gradient in theta[terms.paired]."""
    return np.append(sums, np.zeros(len(terms.sparse))) * terms.scalings[terms.paired]


def dense_tiles(terms: Terms, starts: np.ndarray, received: bool, dtype: type) -> np.ndarray:
    """The dense terms' centred x for i -> j or, if `received`, j -> i, as TileSum takes it."""
    count = len(terms.dense)
    tiles = aligned_zeros(starts[-1] if count else 1, count * TILE * TILE, dtype)
    tiles = tiles.reshape(len(tiles), count, TILE, TILE)
    nodes = np.resize(terms.nodes, (len(starts) - 1, TILE))
    for column, place in enumerate(terms.dense):
        matrix = terms.statistics[place].values
        matrix = matrix.T if received else matrix
        for row, (first, stop) in enumerate(pairwise(starts)):
            strip = matrix[nodes[row]].take(nodes[: stop - first], axis=1)
            tiles[first:stop, column] = strip.transpose(1, 0, 2) - terms.centres[place]
    return tiles
