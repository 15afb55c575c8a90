"""The sum of size * softplus(t_ij) over the observed pairs, by kernels that need no list of them.

With quadrature, each softplus gives way to its mean over the logit's normal law.

They write the gradient that other factors add to, so they come first.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..._kernels.dispatch import TILE, PackedTerms, aligned_zeros
from ..._kernels.partners import PartnerSum, left_out_masks
from ..._kernels.threads import over_nodes, run
from ..._kernels.ties import compress
from ..._kernels.tiles import TileSum, tile_masks, tile_plan
from ..._model.statistics import Comparison
from ..._model.terms import Terms
from ..._model.tie_model import TieModel
from ..features import Gradient, Layout, padded_rows
from ..rows import Information
from ..sampling import CACHED_NODES, Sampling, task_size
from ..settings import Settings
from .factor import Factor, Part, Point, in_runs
from .listed import d_size

NODES_PER_BAND, MOST_BANDS = 700, 32
SHARING = 4  # blocks that meet the same partners, and more once the features outgrow the cache
STEP = 0.1  # in the logit, for the central difference that turns sums of p into sums of p (1 - p)
VALUES_AT_ONCE = 48
NODES_AT_ONCE = 1024  # whose matrices stay in cache while they are filled


class CompiledPairs(Factor):
    """The sum of a family's pair loss over the observed pairs, by a kernel."""

    def __init__(self, model: TieModel, n: int, k: int, dtype: type, settings: Settings) -> None:
        self.model, self.n, self.m, self.k = model, n, model.effects, k
        self.layout, self.quadrature = Layout.of(self.m, k), settings.quadrature
        self.dtype, self.threads, self.lift = (
            dtype,
            settings.threads,
            model.geometry.offset_share(k),
        )
        self.packed = _packed(model.terms, n, dtype)
        self.has_terms = len(self.packed.coef) > 0  # that the kernel works out

    @abstractmethod
    def sums(self, point: Point, layer: int, out: np.ndarray, nodes: slice) -> tuple[float, Any]:
        """Write the kernel's sums for one relation. Returns the softplus and the sums of p x.

        `out` has both parts of a `Gradient`, and it and `point` have that relation's rows alone.
        """

    @abstractmethod
    def weighted(
        self, point: Point, values: np.ndarray, power: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The kernel's sums with the information over the size for p, and those sums of `values`.

        Under distance, all but the offsets' sums are divided by the distance to the `power`.
        """

    def add(self, point: Point, gradient: Gradient, nodes: slice) -> Part:
        n, terms, family = self.n, self.model.terms, point.shared.family
        if self.has_terms:
            self._set_theta(point)
        if len(gradient.expected) == n:
            loss, by_terms = self.sums(point, 0, gradient.both, nodes)
        else:
            loss, by_terms = self._sums_of_relations(point, gradient, nodes)
        assert self.model.geometry.loops is not None
        self.model.geometry.loops.chain_rule(
            point.features.values,
            gradient.expected,
            self.m,
            self.k,
            self.lift,
            nodes.start,
            nodes.stop,
        )
        part = Part(loss * family.size, {})
        if self.has_terms:
            part.gradients["theta"] = d_theta = np.zeros(len(terms))
            d_theta[self._in_kernel] = family.size * by_terms * terms.scalings[self._in_kernel]
        if family.sized:
            written = gradient.both[: 1 + self.quadrature, nodes]
            written *= family.size
            mass = written[:, :, : self.m].sum(dtype=float) / 2
            part.gradients["family"] = d_size(family, part.loss - mass)
        return part

    def information(self, point: Point) -> Information:
        """Each node's Fisher information from the pairs of one relation.

        The logit's gradient e is z_j, or under distance (z_j - z_i) / d.
        """
        if self.has_terms:
            self._set_theta(point)
        layout = self.layout
        z = point.features.values[:, layout.z].astype(float)
        sums, second = _moments(lambda values: self.weighted(point, values, 2), z)
        weights, first = sums[:, layout.offsets].astype(float), sums[:, layout.z].astype(float)
        if self.model.by_distance:
            half = z[:, :, None] * (first - sums[:, layout.h.start, None] * z / 2)[:, None, :]
            second -= half + half.transpose(0, 2, 1)
            sums = self.weighted(point, z[:, :0], 1)[0]
            first = sums[:, layout.z] - sums[:, layout.h.start, None] * z
        for part in (found := Information(weights, first, second)):
            part *= point.shared.family.size
        return found

    def _sums_of_relations(
        self, point: Point, gradient: Gradient, nodes: slice
    ) -> tuple[float, Any]:
        n, loss, by_terms = self.n, 0.0, 0.0
        for layer in range(nodes.start // n, -(-nodes.stop // n)):
            rows = slice(layer * n, (layer + 1) * n)
            within = slice(max(nodes.start - rows.start, 0), min(nodes.stop - rows.start, n))
            own = point._replace(features=point.features.rows(rows))
            softplus, sums = self.sums(own, layer, gradient.both[:, rows], within)
            loss, by_terms = loss + softplus, by_terms + sums
        return loss, by_terms

    @property
    def _in_kernel(self) -> np.ndarray:
        return self.model.terms.paired[: len(self.packed.coef)]

    def _set_theta(self, point: Point) -> None:
        slopes = point.shared.parameters.theta * self.model.terms.scalings
        self.packed.coef[:] = slopes[self._in_kernel]


class TiledPairs(CompiledPairs):
    """The exact pair sum, in tiles. It takes whole relations, never a part of one.

    `left_out` has each relation's pairs that are unobserved, or that are listed elsewhere.
    """

    def __init__(
        self, model: TieModel, k: int, left_out: list[np.ndarray], settings: Settings
    ) -> None:
        ranges, dtype = model.blocks.partner_ranges, np.float64 if settings.float64 else np.float32
        super().__init__(model, len(ranges[0]), k, dtype, settings)
        self.plan = starts, _ = tile_plan(*ranges)
        whole = model.blocks.is_plain and not model.blocks.split
        self.masks = [
            [
                None if whole and not len(pairs) else tile_masks(*self.plan, *ranges, pairs, *side)
                for side in _sides(model)
            ]
            for pairs in left_out
        ]
        self.given = [self._given(side) if self.has_terms else None for side in range(self.m)]

        # Bands have about as many tiles each. A triangle of as many would have `side` nodes.
        tiles, side = int(starts[-1]), TILE * math.isqrt(2 * starts[-1])
        most = min(side // NODES_PER_BAND, int(np.count_nonzero(np.diff(starts))), MOST_BANDS)
        self.bands = bands = power_of_two_within(most)
        self.bounds = starts.searchsorted([tiles * band // bands for band in range(bands + 1)])
        self.views = self._views(known=settings.known_nodes)
        self.mean_views = self._mean_views() if self.quadrature else []
        self.kernel = self._kernel(self.views, 1, self.mean_views)

    def sums(self, point: Point, layer: int, out: np.ndarray, nodes: slice) -> tuple[float, Any]:
        features, masks = point.features, self.masks[layer]
        parts = [(self.views, features.values, out[0])]
        if self.quadrature:
            means = np.hstack([features.effects, features.values[:, self.layout.z]])
            parts.append((self.mean_views, means, out[1]))
        loss = self._run(self.kernel, masks, parts)
        return loss, self.kernel.by_terms.sum(axis=(0, 2)) if self.has_terms else 0.0

    def weighted(
        self, point: Point, values: np.ndarray, power: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The kernel's sums, weighted by each pair's information, and those sums of `values`.

        `values` meet columns of zeros, which leaves the logits alone. The zeros' gradient sums
        them.
        """
        used, count = self.layout.width, values.shape[1]
        features = np.hstack([point.features.values[:, :used], values, np.zeros_like(values)])
        views, sums = self._views(carried=count), np.zeros_like(features)
        add = partial(
            self._run, self._kernel(views, power, []), self.masks[0], [(views, features, sums)]
        )
        if point.shared.family.sized:  # whose information is the size times p itself
            add()
        else:
            features[:, : self.m] -= STEP / 2
            add()
            sums *= -1
            features[:, : self.m] += STEP
            add()
            sums /= 2 * STEP
        return sums, sums[:, used + count :]

    def _run(self, kernel: TileSum, masks: list[Any], parts: list[Any]) -> float:
        """The kernel's loss over both directions.

        A part has views, the features that those select, and the gradient in them to add to. The
        first is that of the bounding logit, and quadrature adds that of the mean logit.
        """
        loss = 0.0
        if self.has_terms:
            kernel.by_terms.fill(0)
        for side, mask in enumerate(masks):
            for of_means, (views, features, _) in enumerate(parts):
                left, right = views[side]
                kernel.pack(features, left, right, bool(of_means))
            of_band = partial(kernel.run, mask, self.given[side], side == 1)
            try:
                loss += sum(run(of_band, self.bands, self.threads))
            except BaseException:
                kernel.cancelled = True
                raise
            for of_means, (views, _, out) in enumerate(parts):
                left, right = views[side]
                kernel.unpack(out, left, right, bool(of_means))
        return loss

    def _kernel(self, views: list[Any], power: int, mean_views: list[Any]) -> TileSum:
        distance = self.k * self.model.by_distance, power
        packed = self.packed if self.has_terms else None
        bounds, float64 = self.bounds.astype(np.int64), self.dtype is np.float64
        means = len(mean_views[0][0]) if mean_views else 0
        width = len(views[0][0]) + means
        return TileSum(*self.plan, width, float64, bounds, distance, packed, means)

    def _mean_views(self) -> list[Any]:
        """As `_views`, for the mean logit. A distance is already among the features of t."""
        z = [] if self.model.by_distance else range(self.layout.z.start, self.layout.z.stop)
        ends = [np.array([side, *z], np.int32) for side in range(self.m)]
        return list(zip(ends, reversed(ends), strict=True))

    def _views(self, known: bool = False, carried: int = 0) -> list[Any]:
        """The features of i and of j that make the logit of i -> j, then those for j -> i."""
        m, layout = self.m, self.layout
        z, s, h = (list(range(part.start, part.stop)) for part in (layout.z, layout.s, layout.h))
        left, right = (z, z) if known else (z + s + h, z + h + s)
        if self.model.by_distance:
            left = right = [h[0], *z]
        values = list(range(layout.width, layout.width + carried))
        zeros = [column + carried for column in values]
        return [
            (
                np.array([side, *left, *values, *zeros], np.int32),
                np.array([m - 1 - side, *right, *zeros, *values], np.int32),
            )
            for side in range(m)
        ]

    def _given(self, side: int) -> np.ndarray:
        """The dense terms' centred x for i -> j or, on side 1, for j -> i, tile by tile."""
        terms, (starts, firsts) = self.model.terms, self.plan
        count = len(terms.dense)
        tiles = aligned_zeros(starts[-1] if count else 1, count * TILE * TILE, self.dtype)
        tiles = tiles.reshape(len(tiles), count, TILE, TILE)
        nodes = np.resize(terms.nodes, (len(firsts), TILE))
        for column, place in enumerate(terms.dense):
            matrix = terms.statistics[place].matrix()
            matrix = matrix.T if side else matrix
            for row, (start, stop) in enumerate(pairwise(starts)):
                strip = matrix[nodes[row]].take(nodes[firsts[row] :][: stop - start], axis=1)
                tiles[start:stop, column] = strip.transpose(1, 0, 2) - terms.centres[place]
        return tiles


class SampledPairs(CompiledPairs):
    """An unbiased estimate of the pair sum, from the partners that the visit's seed draws."""

    def __init__(
        self,
        model: TieModel,
        k: int,
        left_out: list[np.ndarray],
        sampling: Sampling,
        settings: Settings,
    ) -> None:
        n, terms = len(sampling.order), model.terms
        super().__init__(model, n, k, np.float32, settings)
        self.task, self.kernels = task_size(n), []
        matrices = [terms.statistics[place].matrix() for place in terms.dense]
        for pairs in left_out:
            # A sender must not meet those that its pairs lead to, listed here by partner.
            rows = [compress(n, pairs, *side)[:2] for side in reversed(_sides(model))]
            masks = [left_out_masks(*each, sampling.order, sampling.place) for each in rows]
            kernel = PartnerSum(
                self.m, k, sampling.bounds, sampling.rates, masks,
                SHARING * min(n // CACHED_NODES + 1, 4), model.by_distance, self.packed,
                matrices, terms.centres[terms.dense], terms.nodes.astype(np.int32),
            )  # fmt: skip
            self.kernels.append(kernel)

    def sums(self, point: Point, layer: int, out: np.ndarray, nodes: slice) -> tuple[float, Any]:
        kernel, visit, seed = self.kernels[layer], point.visit, point.visit.seed + layer
        features, narrow_out = point.features, out
        if out.dtype != np.float32:
            features, narrow_out = features.narrow(), np.zeros(out.shape, np.float32)
        given = features.values, features.effects if self.quadrature else None, seed

        def of_run(some: slice) -> tuple[float, Any]:
            loss: float = 0.0
            by_terms: Any = 0.0
            if visit.wants_gradient:
                by_terms = kernel.gradient(
                    *given, narrow_out[0], narrow_out[1], some.start, some.stop
                )
            if visit.wants_loss or point.shared.family.sized:
                loss = kernel.softplus(*given, visit.wants_gradient, some.start, some.stop)
            return loss, by_terms

        if narrow_out is out and nodes.stop - nodes.start <= self.task:
            return of_run(nodes)
        losses, by_terms = zip(*in_runs(of_run, nodes, self.task, self.threads), strict=True)
        if narrow_out is not out:
            out[: 1 + self.quadrature, nodes] = narrow_out[: 1 + self.quadrature, nodes]
        return sum(losses), sum(by_terms)

    def weighted(
        self, point: Point, values: np.ndarray, power: int
    ) -> tuple[np.ndarray, np.ndarray]:
        used = self.layout.width
        features, sums = (padded_rows(self.n, used + values.shape[1]) for _ in range(2))
        features[:, :used], features[:, used:] = point.features.values[:, :used], values
        given = features, point.visit.seed, sums, point.shared.family.sized, power
        over_nodes(self.kernels[0].information, self.n, self.threads, *given, size=self.task)
        return sums, sums[:, used:]


def power_of_two_within(limit: int) -> int:
    """The largest power of two that is at most `limit`, and at least 1."""
    return 1 << (max(limit, 1).bit_length() - 1)


def _sides(model: TieModel) -> list[tuple[bool, bool]]:
    """For each effect: whether a pair is listed under its first node, and under its second."""
    return [(True, False), (False, True)] if model.directed else [(True, True)]


def _packed(terms: Terms, n: int, dtype: type) -> PackedTerms:
    """The compared and the dense terms. Their x is centred, and their coefficients scale it."""
    values = np.empty((n, len(terms.compared)))
    rules: list[tuple[float, ...]] = []
    for column, place in enumerate(terms.compared):
        each, centre = terms.statistics[place], terms.centres[place]
        assert isinstance(each, Comparison)
        values[:, column] = each.for_kernels()[terms.nodes]
        fill = each.fill - centre if each.missing else np.nan
        rules.append((float(each.matches), -centre, fill, *each.mapping))
    return PackedTerms(values, rules, len(terms.dense), dtype)


def _moments(
    weighted: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], z: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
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
