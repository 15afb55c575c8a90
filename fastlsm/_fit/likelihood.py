"""The network's and the covariates' losses as functions of the nodes' features.

A node's features are its offsets (one, or a sender's and a receiver's), then z, and under the
variational objective then s and h; see _kernels/nodes.pyx. Both objectives are built on these.
"""

import itertools
from functools import partial

import numpy as np

from .._data.design import Design
from .._data.network import Network
from .._kernels.cells import CellSum
from .._kernels.dispatch import TILE
from .._kernels.threads import over_nodes, run
from .._kernels.ties import add_listed, compress
from .._kernels.tiles import TileSum, tile_masks
from .._model.layout import Layout

NODES_PER_LANE = 700
MOST_LANES = 32
PAIRS_PER_TASK = 100_000
CELLS_PER_TASK = 100_000
CELLS_BETWEEN_SIGNALS = 200_000_000


class NetworkLoss:
    """Sum of softplus(t_ij) over the observed pairs, less the ties' mean affinities.

    The ties' other terms, -degree . a - ties * mu, are linear and left to the caller.
    """

    def __init__(self, network: Network, layout: Layout, float64: bool, threads: int) -> None:
        n, ties = network.n, network.ties
        self.n, self.layout, self.threads, self.views = n, layout, threads, layout.views()
        self.neighbours = network.neighbours
        self.degrees = network.degrees_by_side

        width, blocks = len(self.views[0][0]), -(-n // TILE)
        self.lanes = min(1 << max(n // NODES_PER_LANE, 1).bit_length() - 1, MOST_LANES)
        bounds = np.round(blocks * np.sqrt(np.arange(self.lanes + 1) / self.lanes))
        self.tiles = TileSum(n, width, float64, bounds.astype(np.int64))

        # A few unobserved pairs are subtracted one by one. Many take no more room as bits.
        sides = [(True, False), (False, True)] if network.directed else [(True, True)]
        self.masks: list[np.ndarray | None] = [None] * len(sides)
        pairs = network.unobserved
        if len(pairs) > blocks * blocks:
            self.masks, pairs = [tile_masks(n, pairs, *side) for side in sides], pairs[:0]
        weights = np.full(len(pairs), -1.0)
        self.listed = [compress(n, pairs, *side, weights) for side in sides] if len(pairs) else []
        self.listed_nodes = _nodes_per_task(n, len(pairs))
        self.tie_nodes = _nodes_per_task(n, len(ties))

    def add(self, features: np.ndarray, gradient: np.ndarray) -> float:
        """Return the loss, and add its gradient in the features."""
        return self.add_softplus(features, gradient) + self.add_ties(features, gradient)

    def add_ties(self, features: np.ndarray, gradient: np.ndarray) -> float:
        ties = self.neighbours, features, gradient, self.layout.effects, self.layout.k
        subtract = self.layout.model.geometry.subtract_ties
        return sum(over_nodes(subtract, self.n, self.threads, *ties, size=self.tie_nodes))

    def add_softplus(self, features: np.ndarray, gradient: np.ndarray) -> float:
        n, threads, loss = self.n, self.threads, 0.0
        for view, masks in zip(self.views, self.masks, strict=True):
            self.tiles.pack(features, *view)
            try:
                loss += sum(run(partial(self.tiles.run, masks), self.lanes, threads))
            except BaseException:
                self.tiles.cancelled = True
                raise
            self.tiles.unpack(gradient, *view)
        for listed, view in zip(self.listed, self.views, strict=False):
            arguments = (*listed, features, features, gradient, *view)
            loss += sum(over_nodes(add_listed, n, threads, *arguments, size=self.listed_nodes)) / 2
        return loss


class CovariateLoss:
    """`weight` times the covariates' loss."""

    def __init__(
        self, design: Design, weight: float, layout: Layout, float64: bool, threads: int
    ) -> None:
        n, q = design.n, len(design)
        lanes = min(max(n * q // CELLS_PER_TASK, 1), max(n // 256, 1), MOST_LANES)
        bounds = np.linspace(0, n, (1 << lanes.bit_length() - 1) + 1).astype(int)
        shared = (*design.cells, design.gaussian, design.weights * weight)
        self.lanes = [
            CellSum(*shared, layout.effects, layout.k, layout.uncertain, float64, start, stop)
            for start, stop in itertools.pairwise(bounds)
        ]
        self.by_coef = np.zeros((len(self.lanes), q, layout.k + 1))
        self.step, self.threads = max(CELLS_BETWEEN_SIGNALS // int(bounds[1]), 1), threads

    def add(
        self, features: np.ndarray, gradient: np.ndarray, coef: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """Return the loss and its gradient in `coef`, and add its gradient in the features."""

        def lane_loss(lane: int) -> float:
            arguments = features, gradient, coef, self.by_coef[lane]
            return sum(
                self.lanes[lane].add(*arguments, begin, min(begin + self.step, len(coef)))
                for begin in range(0, len(coef), self.step)
            )

        self.by_coef.fill(0)
        loss = sum(run(lane_loss, len(self.lanes), self.threads))
        return loss, np.add.reduce(self.by_coef)


def _nodes_per_task(n: int, pairs: int) -> int:
    return -(-n // min(max(pairs // PAIRS_PER_TASK, 1), 64))
