"""The network's and the covariates' losses as functions of the nodes' features.

A node's features are its offsets (one, or a sender's and a receiver's), then z, and under the
variational objective then s and h; see _kernels/nodes.pyx. Both objectives are built on these.
"""

import itertools
import math
from abc import ABC, abstractmethod
from functools import partial

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._kernels.cells import CellSum
from .._kernels.dispatch import TILE, PackedTerms
from .._kernels.threads import over_nodes, run
from .._kernels.tiles import TileSum, tile_masks, tile_starts
from .._model.geometry import Rows
from .._model.layout import Layout
from .listed import ListedPairs, nodes_per_task, pair_sides
from .term_losses import dense_tiles, packed_terms, paired_gradient, set_coefficients

NODES_PER_BAND = 700
MOST_BANDS = 32
CELLS_PER_TASK = 100_000
CELLS_BETWEEN_SIGNALS = 200_000_000


class TieLoss(ABC):
    """Sum of softplus(t_ij) over the observed pairs, less the ties' mean affinities.

    The ties' other terms are linear, and left to the caller. It sets `theta`, and puts the additive
    terms in the features.
    """

    def __init__(self, network: Network, layout: Layout, threads: int) -> None:
        self.n, self.layout, self.threads = network.n, layout, threads
        self.neighbours: Rows = *network.neighbours, None
        self.tie_nodes = nodes_per_task(network.n, len(network.ties))
        self.theta = np.zeros(len(layout.model.terms))
        self.by_paired = np.zeros(len(layout.model.terms.paired))

    def add(self, features: np.ndarray, gradient: np.ndarray) -> float:
        """Return the loss, and add its gradient in the features."""
        return self.add_softplus(features, gradient) + self.add_ties(features, gradient)

    def add_ties(self, features: np.ndarray, gradient: np.ndarray) -> float:
        ties = self.neighbours, features, features, gradient, self.layout.effects, self.layout.k
        subtract = self.layout.model.geometry.subtract_ties
        return sum(over_nodes(subtract, self.n, self.threads, *ties, size=self.tie_nodes)) / 2

    @abstractmethod
    def add_softplus(self, features: np.ndarray, gradient: np.ndarray) -> float:
        """It adds the kernels' sums, and writes `by_paired`, the gradient in the paired terms."""


class Tiles:
    """The kernel and the terms' values, which every relation of a network can use in turn."""

    def __init__(self, network: Network, layout: Layout, float64: bool) -> None:
        n, terms, views = network.n, layout.model.terms, layout.views()
        self.starts = starts = tile_starts(n, network.split)
        self.packed: PackedTerms | None = None
        self.given: list[np.ndarray | None] = [None] * len(views)
        if len(terms.paired):
            dtype = np.float64 if float64 else np.float32
            self.packed = packed_terms(terms, n, dtype)
            self.given = [dense_tiles(terms, starts, side > 0, dtype) for side in range(len(views))]

        # Bands have about as many tiles each. A triangle of as many would have `side` nodes.
        tiles, rows = int(starts[-1]), len(starts) - 1 - network.split // TILE
        side = TILE * math.isqrt(2 * tiles)
        self.bands = min(_power_of_two_within(side // NODES_PER_BAND), rows, MOST_BANDS)
        bounds = starts.searchsorted([tiles * band // self.bands for band in range(self.bands + 1)])
        shape = n, network.split, len(views[0][0])
        self.sum = TileSum(*shape, float64, bounds.astype(np.int64), layout.distance, self.packed)


class NetworkLoss(TieLoss):
    """Over every pair of one relation."""

    def __init__(
        self,
        network: Network,
        layout: Layout,
        float64: bool,
        threads: int,
        tiles: Tiles | None = None,
    ) -> None:
        super().__init__(network, layout, threads)
        n, terms, self.views = network.n, layout.model.terms, layout.views()
        self.tiles = tiles = tiles or Tiles(network, layout, float64)

        # The tiles leave out the pairs that a sparse term marks, and those are added one by one.
        # A few such pairs are subtracted one by one too. Many take no more room as bits.
        marked = terms.listed(network.directed)
        left_out = network.unobserved_with(marked)
        self.masks: list[np.ndarray | None] = [None] * len(self.views)
        if len(left_out) > 2 * tiles.starts[-1]:
            sides = pair_sides(network.directed)
            self.masks = [tile_masks(tiles.starts, left_out, *side) for side in sides]
            left_out = left_out[:0]
        self.listed = ListedPairs.of(layout.model, n, network.observed(marked), left_out)

    def add_softplus(self, features: np.ndarray, gradient: np.ndarray) -> float:
        terms, packed, kernel = self.layout.model.terms, self.tiles.packed, self.tiles.sum
        loss = 0.0
        if packed is not None:
            set_coefficients(packed, terms, self.theta)
            kernel.by_terms.fill(0)
        for view, masks, given in zip(self.views, self.masks, self.tiles.given, strict=True):
            kernel.pack(features, *view)
            try:
                loss += sum(run(partial(kernel.run, masks, given), self.tiles.bands, self.threads))
            except BaseException:
                kernel.cancelled = True
                raise
            kernel.unpack(gradient, *view)
        if packed is not None:
            self.by_paired = paired_gradient(terms, kernel.by_terms.sum(axis=(0, 2)))
        if self.listed is not None:
            more = self.listed.add(self.layout, features, gradient, self.theta, self.threads)
            loss, self.by_paired = loss + more[0], self.by_paired + more[1]
        return loss


class CovariateLoss:
    """`weight` times the covariates' loss."""

    def __init__(
        self, design: Design, weight: float, layout: Layout, float64: bool, threads: int
    ) -> None:
        n, q = design.n, len(design)
        bands = min(max(n * q // CELLS_PER_TASK, 1), max(n // 256, 1), MOST_BANDS)
        bounds = np.linspace(0, n, _power_of_two_within(bands) + 1).astype(int)
        shared = (*design.cells, design.gaussian, design.weights * weight)
        self.bands = [
            CellSum(*shared, layout.effects, layout.k, layout.uncertain, float64, start, stop)
            for start, stop in itertools.pairwise(bounds)
        ]
        self.by_coef = np.zeros((len(self.bands), q, layout.k + 1))
        self.step, self.threads = max(CELLS_BETWEEN_SIGNALS // int(bounds[1]), 1), threads

    def add(
        self, features: np.ndarray, gradient: np.ndarray, coef: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """Return the loss and its gradient in `coef`, and add its gradient in the features."""

        def band_loss(band: int) -> float:
            arguments = features, gradient, coef, self.by_coef[band]
            return sum(
                self.bands[band].add(*arguments, begin, min(begin + self.step, len(coef)))
                for begin in range(0, len(coef), self.step)
            )

        self.by_coef.fill(0)
        loss = sum(run(band_loss, len(self.bands), self.threads))
        return loss, np.add.reduce(self.by_coef)


def _power_of_two_within(limit: int) -> int:
    """The largest one, and at least 1."""
    return 1 << (max(limit, 1).bit_length() - 1)
