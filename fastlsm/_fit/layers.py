"""From the nodes' features to each relation's, and from the gradient in those back again.

With one relation the two are the same array, and nothing here does any work.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from .._model.layers import Layers
from .._model.layout import Layout

SHIFT_PRECISION = 0.04  # of a normal prior, which keeps a relation without ties finite
WEIGHT_PRECISION = 1.0  # of one on the weights' logarithms
PROBED_TIES, PROBE = 500, 0.1
EVERY_NODE = slice(None)


class LayerRows:
    """A row for each node: `shared`, and `own[l]` in relation l."""

    def __init__(self, zeros: Callable[[int], np.ndarray], n: int, count: int) -> None:
        self.shared = zeros(n)
        self.stacked = zeros(count * n) if count > 1 else self.shared
        self.own = self.stacked.reshape(count, n, -1)


class LayerMap:
    """Its parameters are free: a shift and k log-weights for each relation, centred when used."""

    def __init__(self, layout: Layout, like: np.ndarray) -> None:
        """`like` has the width and the type of the features."""
        self.layers, self.m, self.k = layout.model.layers, layout.effects, layout.k
        self.geometry, count = layout.model.geometry, len(self.layers)
        self.share = 1 / float(self.layers.overlap)
        self.size = count * (1 + self.k) if count > 1 else 0
        self.prior = np.array([SHIFT_PRECISION, *[WEIGHT_PRECISION] * self.k])
        self.scales = np.ones((count, 1, like.shape[1]), like.dtype)
        self.set(self.pack(self.layers))

    def pack(self, layers: Layers) -> np.ndarray:
        if not self.size:
            return np.empty(0)
        logs = np.log(layers.weights)
        return np.column_stack([layers.shifts, logs - logs.mean(axis=0)]).ravel()

    def unpack(self, free: np.ndarray) -> Layers:
        if not self.size:
            return self.layers
        free = free.reshape(len(self.layers), -1)
        weights = len(free) * softmax(free[:, 1:], axis=0)
        return replace(self.layers, shifts=free[:, 0] - free[:, 0].mean(), weights=weights)

    def set(self, free: np.ndarray) -> None:
        self.free, self.layers = free, self.unpack(free)
        if self.size:
            weights = self.layers.weights
            self.scales[:, 0, self.m : self.m + 3 * self.k] = np.hstack(
                [np.sqrt(weights), weights, weights]
            )

    def spread(self, features: LayerRows, nodes: slice = EVERY_NODE) -> None:
        """Write `own` from `shared`, in the features of _kernels/nodes.pyx."""
        if self.size:
            own = np.multiply(features.shared[nodes], self.scales, out=features.own[:, nodes])
            own[:, :, : self.m] += self.layers.shifts[:, None, None] / 2

    def gather(self, gradient: LayerRows, nodes: slice = EVERY_NODE) -> None:
        """Write `shared` from `own`, divided by the overlap."""
        if self.size:
            scales = self.scales[:, 0] * self.share
            np.einsum("lif,lf->if", gradient.own[:, nodes], scales, out=gradient.shared[nodes])

    def slopes(
        self, features: LayerRows, gradient: LayerRows, nodes: slice = EVERY_NODE
    ) -> np.ndarray:
        """These nodes' part of the gradient in each relation's shift and log-weights."""
        m, k, own = self.m, self.k, gradient.own[:, nodes]
        products = np.einsum("lif,lif->lf", features.own[:, nodes], own)[:, m : m + 3 * k]
        by_z, by_s, by_h = products.reshape(len(own), 3, k).transpose(1, 0, 2)
        return np.column_stack([own[:, :, :m].sum(axis=(1, 2)) / 2, by_z / 2 + by_s + by_h])

    def gradient(self, slopes: np.ndarray, ties: np.ndarray) -> np.ndarray:
        """In the free parameters, from all `slopes` and each relation's ties."""
        slopes = self.share * slopes
        slopes[:, 0] -= self.share * ties
        shares = np.column_stack([np.ones(len(ties)), self.layers.weights]) / len(ties)
        pull = self.free.reshape(slopes.shape) * self.prior
        return (slopes - shares * slopes.sum(axis=0) + pull).ravel()

    def own_terms(self, ties: np.ndarray) -> float:
        """The prior, and minus the shifts over the ties."""
        if not self.size:
            return 0.0
        squares = (self.free**2).reshape(len(ties), -1).sum(axis=0)
        return float(squares @ self.prior / 2 - self.share * ties @ self.layers.shifts)

    def curvatures(self, z: np.ndarray, pairs: np.ndarray, ties: np.ndarray) -> np.ndarray:
        """A guess at the Hessian's diagonal, from how some of the tied `pairs` feel each weight."""
        one, other = z[pairs[:: len(pairs) // PROBED_TIES + 1].T]
        before, squares = self.geometry.between(one, other), np.empty(self.k)
        for d, stretch in enumerate(1 + np.eye(self.k) * PROBE / 2):
            changes = (self.geometry.between(one * stretch, other * stretch) - before) / PROBE
            squares[d] = changes @ changes / len(changes)
        per_tie = np.column_stack([np.ones(len(ties)), squares * self.layers.weights**2 + PROBE])
        return (self.share * ties[:, None] * per_tie + self.prior).ravel()
