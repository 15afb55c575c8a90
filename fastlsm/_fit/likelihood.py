"""The network's and the covariates' losses as functions of the nodes' features.

A node's features are its offsets (one, or a sender's and a receiver's), then z, and under the
variational objective then s and h; see _kernels/nodes.pyx. Both objectives are built on these.
"""

import itertools
from abc import ABC, abstractmethod
from functools import partial

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._kernels.cells import CellSum
from .._kernels.dispatch import TILE, PackedTerms
from .._kernels.threads import over_nodes, run
from .._kernels.tiles import TileSum, tile_masks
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
        self.degrees = network.degrees_by_side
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


class NetworkLoss(TieLoss):
    """Over every pair."""

    def __init__(self, network: Network, layout: Layout, float64: bool, threads: int) -> None:
        super().__init__(network, layout, threads)
        n, terms, self.views = network.n, layout.model.terms, layout.views()
        self.packed: PackedTerms | None = None
        self.given: list[np.ndarray | None] = [None] * len(self.views)
        if len(terms.paired):
            dtype = np.float64 if float64 else np.float32
            self.packed = packed_terms(terms, n, dtype)
            self.given = [dense_tiles(terms, n, side > 0, dtype) for side in range(len(self.views))]

        width, blocks = len(self.views[0][0]), -(-n // TILE)
        self.bands = min(1 << max(n // NODES_PER_BAND, 1).bit_length() - 1, MOST_BANDS)
        bounds = np.round(blocks * np.sqrt(np.arange(self.bands + 1) / self.bands)).astype(np.int64)
        self.tiles = TileSum(n, width, float64, bounds, layout.distance, self.packed)

        # The tiles leave out the pairs that a sparse term marks, and those are added one by one.
        # A few such pairs are subtracted one by one too. Many take no more room as bits.
        marked = terms.listed(network.directed)
        left_out = network.unobserved_with(marked)
        self.masks: list[np.ndarray | None] = [None] * len(self.views)
        if len(left_out) > blocks * blocks:
            self.masks = [tile_masks(n, left_out, *side) for side in pair_sides(network.directed)]
            left_out = left_out[:0]
        self.listed = ListedPairs.of(layout.model, n, network.observed(marked), left_out)

    def add_softplus(self, features: np.ndarray, gradient: np.ndarray) -> float:
        terms, loss = self.layout.model.terms, 0.0
        if self.packed is not None:
            set_coefficients(self.packed, terms, self.theta)
            self.tiles.by_terms.fill(0)
        for view, masks, given in zip(self.views, self.masks, self.given, strict=True):
            self.tiles.pack(features, *view)
            try:
                loss += sum(run(partial(self.tiles.run, masks, given), self.bands, self.threads))
            except BaseException:
                self.tiles.cancelled = True
                raise
            self.tiles.unpack(gradient, *view)
        if self.packed is not None:
            self.by_paired = paired_gradient(terms, self.tiles.by_terms.sum(axis=(0, 2)))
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
        bounds = np.linspace(0, n, (1 << bands.bit_length() - 1) + 1).astype(int)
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
