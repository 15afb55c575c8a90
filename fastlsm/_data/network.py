"""A checked network: its ties and its unobserved pairs."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy import sparse

from .._kernels.ties import compress
from .blocks import Blocks, mode_slices
from .labels import node_rows, pair_ends, pair_rows

NO_PAIRS = np.empty((0, 2), np.int32)


class NothingToFitError(ValueError):
    """The ties tell no node from another."""


@dataclass(frozen=True)
class Network:
    """Pairs are sorted, unique rows of int32. If ties are undirected, each has i < j.

    In two modes, the nodes before `split` are the rows, which `names` labels. The others are the
    columns, and only a row and a column make a pair.

    Several relations are its `layers`, which have no labels of their own. Its `counts` are then
    the sum of their weights, and a pair is unobserved if it is so in all of them.

    `unobserved` lists no pair that the blocks already rule out.
    """

    n: int
    ties: np.ndarray
    unobserved: np.ndarray
    directed: bool
    names: pd.Index | None = None
    counts: np.ndarray | None = None  # each tie's value, unless they are binary
    split: int = 0
    column_names: pd.Index | None = None
    layers: "dict[Hashable, Network]" = field(default_factory=dict)
    ranked: bool = False  # whether a value counts by its rank, as `Support` says
    study: Blocks | None = None  # if it has groups, or nodes that were not asked

    def __post_init__(self) -> None:
        for array in (self.ties, self.unobserved, self.counts):
            if array is not None:
                array.flags.writeable = False

    @classmethod
    def of_layers(cls, layers: "dict[Hashable, Network]", labels: "Labels") -> "Network":
        first, each = next(iter(layers.values())), layers.values()
        n, directed = first.n, first.directed
        keys, which = np.unique(
            np.concatenate([pair_keys(own.ties, n) for own in each]), return_inverse=True
        )
        counts = np.bincount(which, np.concatenate([own.weights for own in each])).astype(float)
        hidden, times = np.unique(
            np.concatenate([pair_keys(own.unobserved, n) for own in each]), return_counts=True
        )
        pairs = decode(keys, n), decode(hidden[times == len(layers)], n)
        joined = cls(n, *pairs, directed, None, counts, first.split, None, layers)
        return replace(joined, study=first.study).labelled(labels)

    @property
    def relations(self) -> "list[Network]":
        """Its layers, or itself if it has none."""
        return list(self.layers.values()) or [self]

    def by_layer(self, of: "Callable[[Network], Any]") -> Any:
        """A dict with a value for each layer or, if it has none, its own value."""
        return {name: of(own) for name, own in self.layers.items()} or of(self)

    @property
    def modes(self) -> list[slice]:
        return mode_slices(self.n, self.split)

    @cached_property
    def blocks(self) -> Blocks:
        return self.study or Blocks(self.n, self.split)

    @property
    def has_only_couples(self) -> bool:
        """Whether it is a study in which no group could have more than one tie."""
        return self.blocks.count > 1 and not self.directed and self.blocks.sizes.max() <= 2

    def within(self, blocks: Blocks) -> "Network":
        """With these groups and respondents, which allow all of its ties."""
        if self.layers:
            return self._in_each_layer(lambda own: own.within(blocks), self.labels)
        placed = replace(self, study=None if blocks.is_plain else blocks)
        return replace(placed, unobserved=placed.possible(self.unobserved))

    @property
    def sizes(self) -> list[int]:
        """The nodes in each mode."""
        return [nodes.stop - nodes.start for nodes in self.modes]

    @property
    def labels(self) -> "Labels":
        """Those of each mode."""
        return [self.names, self.column_names][: len(self.modes)]

    def labelled(self, labels: "Labels") -> "Network":
        if all(new is old for new, old in zip(labels, self.labels, strict=True)):
            return self
        return replace(self, names=labels[0], column_names=labels[-1] if self.split else None)

    @cached_property
    def dyads(self) -> int:
        return int(self.blocks.dyads(self.directed).sum())

    @cached_property
    def observed_dyads(self) -> int:
        return int(self.blocks.asked_dyads(self.directed).sum()) - len(self.unobserved)

    @property
    def has_non_ties(self) -> bool:
        """Whether the observed pairs without a tie are at least as many as the nodes."""
        return sum(own.observed_dyads - len(own.ties) for own in self.relations) >= self.n

    def by_group(self, pairs: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """How many of `pairs` each group has, or the sum of their weights."""
        return np.bincount(self.blocks.codes[pairs[:, 0]], weights, self.blocks.count)

    def observed_by_group(self) -> np.ndarray:
        """The pairs whose tie status is known."""
        return self.blocks.asked_dyads(self.directed) - self.by_group(self.unobserved)

    @cached_property
    def one_chance(self) -> float:
        """How often an undirected tie is found if one of its nodes is asked, as against both.

        That is a half if the two never name each other, and 1 if they always do. Between those
        bounds it is the ratio of the two kinds of pairs' densities, pooled over the groups.
        """
        blocks = self.blocks
        if blocks.respondents is None or self.directed or self.split:
            return 1.0
        silent, asked = blocks.stratum_sizes[0].T
        with_one, with_both = silent * asked, asked * (asked - 1) / 2
        by_both, pairs = blocks.asked[self.ties].all(axis=1), np.maximum(with_one + with_both, 1)
        found = self.by_group(self.ties, self.weights * ~by_both) @ (with_both / pairs)
        expected = self.by_group(self.ties, self.weights * by_both) @ (with_one / pairs)
        return float(np.clip(found / expected, 0.5, 1)) if expected else 1.0

    @property
    def values(self) -> np.ndarray:
        """Each tie's value, or 1."""
        return np.broadcast_to(1.0, len(self.ties)) if self.counts is None else self.counts

    @cached_property
    def weights(self) -> np.ndarray:
        """What each tie adds to a degree: 1, its count, or its rank scaled to the mean 1."""
        if not self.ranked:
            return self.values
        return (scipy.stats.rankdata(self.values) - 0.5) * 2 / max(len(self.ties), 1)

    @property
    def density(self) -> float:
        """The mean weight of an observed pair."""
        return self.weights.sum() / max(self.observed_dyads, 1)

    @property
    def degrees(self) -> np.ndarray:
        """Ties at each node, in and out together."""
        starts = self.neighbours[0]
        return starts[1:] - starts[:-1]

    @property
    def degrees_by_side(self) -> np.ndarray:
        """One column of degrees or, if ties are directed, those sent and those received."""
        degrees = self.degrees.astype(float)[:, None]
        if not self.directed:
            return degrees
        sent = np.bincount(self.ties[:, 0], minlength=self.n)[:, None]
        return np.hstack([sent, degrees - sent])

    @property
    def strengths(self) -> np.ndarray | None:
        """Each tie's rank or log2(1 + count), so that a few do not decide a start or a test."""
        if self.ranked:
            return self.weights
        return None if self.counts is None else np.log2(1 + self.counts)

    @cached_property
    def neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """Compressed rows that list each tie under both of its nodes."""
        return compress(self.n, self.ties, True, True)[:2]

    def adjacency(self) -> sparse.csr_array:
        return self.matrix(self.ties, self.counts)

    def matrix(self, pairs: np.ndarray, values: np.ndarray | None = None) -> sparse.csr_array:
        """In the user's form: square, or rows by columns."""
        if not self.split:
            return pair_matrix(pairs, self.n, self.directed, values)
        values = np.ones(len(pairs)) if values is None else values
        return sparse.csr_array((values, tuple(self.cells(pairs).T)), shape=tuple(self.sizes))

    def cells(self, pairs: np.ndarray) -> np.ndarray:
        """Each pair's row and column in that form."""
        return pairs - np.array([0, self.split], pairs.dtype)

    def locate(self, pairs: Any, what: str) -> np.ndarray:
        """The nodes of pairs that the user gave, by labels or by rows and columns."""
        if not self.split:
            return pair_rows(pairs, self.n, self.names, what)
        ends = pair_ends(pairs, what)
        rows = node_rows(ends[::2], self.split, self.names, f"The first column of {what}")
        columns = node_rows(
            ends[1::2], self.n - self.split, self.column_names, f"The second column of {what}"
        )
        return np.column_stack([rows, columns + self.split])

    def possible(self, pairs: np.ndarray) -> np.ndarray:
        """Those of `pairs` that exist, and that someone was asked about."""
        return pairs[self.blocks.are_asked(pairs[:, 0], pairs[:, 1], self.directed)]

    def without(self, pairs: np.ndarray) -> "Network":
        """The same network, with `pairs` unobserved too."""
        if self.layers:
            return self._in_each_layer(lambda own: own.without(pairs), self.labels)
        hidden = self._hidden_with(pairs)
        kept = ~among(pair_keys(self.ties, self.n), hidden)
        counts = None if self.counts is None else self.counts[kept]
        return replace(self, ties=self.ties[kept], unobserved=decode(hidden, self.n), counts=counts)

    def _hidden_with(self, pairs: np.ndarray) -> np.ndarray:
        return encode(
            np.concatenate([self.unobserved, self.possible(pairs)]), self.n, self.directed
        )

    def without_values(self) -> "Network":
        """The same ties, as binary ones."""
        if self.layers:
            return self._in_each_layer(Network.without_values, self.labels)
        return replace(self, counts=None, ranked=False)

    def _in_each_layer(self, change: "Callable[[Network], Network]", labels: "Labels") -> "Network":
        return Network.of_layers({name: change(own) for name, own in self.layers.items()}, labels)

    def unobserved_with(self, pairs: np.ndarray) -> np.ndarray:
        return decode(self._hidden_with(pairs), self.n) if len(pairs) else self.unobserved

    def observed(self, pairs: np.ndarray) -> np.ndarray:
        """Those of `pairs` whose tie status is known, sorted."""
        if not len(pairs):
            return pairs
        keys = encode(self.possible(pairs), self.n, self.directed)
        return decode(keys[~among(keys, pair_keys(self.unobserved, self.n))], self.n)

    def among(self, nodes: np.ndarray) -> "Network":
        """The part on some nodes, which are in order. It has no labels."""
        new_row = np.full(self.n, -1, np.int32)
        new_row[nodes] = np.arange(len(nodes))
        return self.renumbered(new_row, [int((new_row[mode] >= 0).sum()) for mode in self.modes])

    def renumbered(self, new_row: np.ndarray, sizes: list[int] | None = None) -> "Network":
        """Without labels. If `sizes` gives the modes' new sizes, a node sent to -1 is dropped."""
        if self.layers:
            blank: Labels = [None] * len(self.modes)
            return self._in_each_layer(lambda own: own.renumbered(new_row, sizes), blank)
        n, split = (self.n, self.split) if sizes is None else (sum(sizes), sum(sizes[:-1]))
        ties, unobserved, counts = new_row[self.ties], new_row[self.unobserved], self.counts
        if sizes is not None:
            kept = (ties >= 0).all(axis=1)
            ties, unobserved = ties[kept], unobserved[(unobserved >= 0).all(axis=1)]
            counts = None if counts is None else counts[kept]
        if counts is not None:
            counts = counts[np.argsort(pair_keys(ties if self.directed else np.sort(ties), n))]
        ties, unobserved = (decode(encode(own, n, self.directed), n) for own in (ties, unobserved))
        study = self.study and self.study.take(np.argsort(new_row)[self.n - n :], split)
        return Network(
            n, ties, unobserved, self.directed, counts=counts, split=split, ranked=self.ranked,
            study=study,
        )  # fmt: skip


Labels = list[pd.Index | None]


def sums_by_side(network: Network, weights: np.ndarray | None) -> np.ndarray:
    """As `degrees_by_side`, with a weight for each tie."""
    if weights is None:
        return network.degrees_by_side
    sums = np.column_stack([np.bincount(end, weights, network.n) for end in network.ties.T])
    return sums if network.directed else sums.sum(axis=1, keepdims=True)


def label_matrix(
    matrix: sparse.csr_array, names: pd.Index, column_names: pd.Index | None = None
) -> sparse.csr_array:
    """Attach labels that `fit` reads, so that a reordered table still matches the ties."""
    matrix.node_names = names
    if column_names is not None:
        matrix.column_names = column_names
    return matrix


def pair_matrix(
    pairs: np.ndarray, n: int, directed: bool, values: np.ndarray | None = None
) -> sparse.csr_array:
    cells = pairs if directed else np.concatenate([pairs, pairs[:, ::-1]])
    values = np.ones(len(cells)) if values is None else np.tile(values, 2 - directed)
    return sparse.csr_array((values, (cells[:, 0], cells[:, 1])), shape=(n, n))


def pair_keys(pairs: np.ndarray, n: int) -> np.ndarray:
    """One key for each pair, as it stands."""
    return pairs[:, 0].astype(np.int64) * n + pairs[:, 1]


def encode(pairs: np.ndarray, n: int, directed: bool) -> np.ndarray:
    """One sorted key for each distinct pair of different nodes."""
    i, j = pairs[:, 0].astype(np.int64), pairs[:, 1].astype(np.int64)
    if not directed:
        i, j = np.minimum(i, j), np.maximum(i, j)
    keys = np.sort((i * n + j)[i != j])
    return keys[np.diff(keys, prepend=-1) != 0]


def decode(keys: np.ndarray, n: int) -> np.ndarray:
    pairs = np.empty((len(keys), 2), np.int32)
    pairs[:, 0] = rows = keys // n
    pairs[:, 1] = keys - rows * n
    return pairs


def inverse(order: np.ndarray) -> np.ndarray:
    """Each node's place in `order`."""
    place = np.empty_like(order)
    place[order] = np.arange(len(order), dtype=order.dtype)
    return place


def among(keys: np.ndarray, sorted_keys: np.ndarray) -> np.ndarray:
    if not len(sorted_keys):
        return np.zeros(len(keys), bool)
    return sorted_keys[np.searchsorted(sorted_keys[:-1], keys)] == keys


def require_fittable(network: Network, k: int) -> None:
    if network.n <= k:
        raise ValueError(
            f"The network has {network.n} nodes, but needs more nodes than n_components={k}."
        )
    if min(network.sizes) < 2:
        raise ValueError("A two-mode network needs at least two rows and two columns.")
    if not len(network.ties):
        raise NothingToFitError("The network has no ties among its observed pairs: nothing to fit.")
    alike = network.counts is None or not np.ptp(network.counts)
    if alike and len(network.ties) == network.observed_dyads:
        raise NothingToFitError(
            "The network is complete: every observed pair is tied, so nothing tells its nodes "
            "apart. If A holds weights, set the weak ones to 0, or set family to fit them."
        )
