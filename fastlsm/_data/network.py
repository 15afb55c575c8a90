"""A checked network: its ties and its unobserved pairs."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._kernels.ties import compress, upper_pairs
from .._limits import MAX_NODES
from .entries import Entries, network_entries
from .labels import pair_rows

NO_PAIRS = np.empty((0, 2), np.int32)


class NothingToFitError(ValueError):
    """The ties tell no node from another."""


@dataclass(frozen=True)
class Network:
    """Pairs are sorted, unique rows of int32. If ties are undirected, each has i < j."""

    n: int
    ties: np.ndarray
    unobserved: np.ndarray
    directed: bool
    names: pd.Index | None = None
    counts: np.ndarray | None = None  # one for each tie, unless they are binary

    @property
    def observed_dyads(self) -> int:
        return self.n * (self.n - 1) // (1 if self.directed else 2) - len(self.unobserved)

    @property
    def density(self) -> float:
        """The mean value of an observed pair."""
        return (len(self.ties) if self.counts is None else self.counts.sum()) / self.observed_dyads

    @property
    def degrees(self) -> np.ndarray:
        """Ties at each node, in and out together."""
        return np.diff(self.neighbours[0])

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
        """log2(1 + count) for each tie, so that a few large ones do not decide a start or test."""
        return None if self.counts is None else np.log2(1 + self.counts)

    @cached_property
    def neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """Compressed rows that list each tie under both of its nodes."""
        return compress(self.n, self.ties, True, True)[:2]

    def adjacency(self) -> sparse.csr_array:
        return pair_matrix(self.ties, self.n, self.directed, self.counts)

    def without(self, pairs: np.ndarray) -> "Network":
        """The same network, with `pairs` unobserved too."""
        hidden = encode(np.concatenate([self.unobserved, pairs]), self.n, self.directed)
        ties = encode(self.ties, self.n, self.directed)
        kept = ~among(ties, hidden)
        ties, counts = (
            decode(ties[kept], self.n),
            None if self.counts is None else self.counts[kept],
        )
        return replace(self, ties=ties, unobserved=decode(hidden, self.n), counts=counts)

    def unobserved_with(self, pairs: np.ndarray) -> np.ndarray:
        return self.without(pairs).unobserved if len(pairs) else self.unobserved

    def observed(self, pairs: np.ndarray) -> np.ndarray:
        """Those of `pairs` whose tie status is known, sorted."""
        if not len(pairs):
            return pairs
        keys = encode(pairs, self.n, self.directed)
        return decode(keys[~among(keys, encode(self.unobserved, self.n, self.directed))], self.n)

    def renumbered(self, new_row: np.ndarray) -> "Network":
        ties, unobserved = (
            decode(encode(new_row[pairs], self.n, self.directed), self.n)
            for pairs in (self.ties, self.unobserved)
        )
        counts = self.counts
        if counts is not None:
            moved = new_row[self.ties].astype(np.int64)
            i, j = (moved if self.directed else np.sort(moved, axis=1)).T
            counts = counts[np.argsort(i * self.n + j)]
        return Network(self.n, ties, unobserved, self.directed, counts=counts)


def sums_by_side(network: Network, weights: np.ndarray | None) -> np.ndarray:
    """As `degrees_by_side`, with a weight for each tie."""
    if weights is None:
        return network.degrees_by_side
    sums = np.column_stack([np.bincount(end, weights, network.n) for end in network.ties.T])
    return sums if network.directed else sums.sum(axis=1, keepdims=True)


def label_matrix(matrix: sparse.csr_array, names: pd.Index) -> sparse.csr_array:
    """Attach labels that `fit` reads, so that a reordered table still matches the ties."""
    matrix.node_names = names
    return matrix


def pair_matrix(
    pairs: np.ndarray, n: int, directed: bool, values: np.ndarray | None = None
) -> sparse.csr_array:
    cells = pairs if directed else np.concatenate([pairs, pairs[:, ::-1]])
    values = np.ones(len(cells)) if values is None else np.tile(values, 2 - directed)
    return sparse.csr_array((values, (cells[:, 0], cells[:, 1])), shape=(n, n))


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


def check_network(A: Any, directed: bool = False, unobserved: Any = None) -> Network:
    """Read any supported matrix or graph. `unobserved` holds row numbers or A's labels."""
    if sparse.issparse(A) and A.shape[0] > MAX_NODES:
        raise ValueError(f"A has {A.shape[0]:,} nodes, and the limit is {MAX_NODES:,}.")
    names = getattr(A, "node_names", None) if sparse.issparse(A) else None
    if not directed and (network := _plain_network(A, names)) is not None:
        if unobserved is None:
            return network
        return network.without(pair_rows(unobserved, network.n, names, "unobserved"))
    entries = network_entries(A)
    if names is not None:
        entries = replace(entries, names=names)
    hidden = pair_rows(
        NO_PAIRS if unobserved is None else unobserved,
        entries.shape[0],
        entries.names,
        "unobserved",
    )
    return from_entries(entries, directed, hidden)


def require_fittable(network: Network, k: int) -> None:
    if network.n <= k:
        raise ValueError(
            f"The network has {network.n} nodes, but needs more nodes than n_components={k}."
        )
    if not len(network.ties):
        raise NothingToFitError("The network has no ties among its observed pairs: nothing to fit.")
    alike = network.counts is None or not np.ptp(network.counts)
    if alike and len(network.ties) == network.observed_dyads:
        raise NothingToFitError(
            "The network is complete: every observed pair is tied, so nothing tells its nodes "
            "apart. If A holds weights, set the weak ones to 0, or fit counts with family='count'."
        )


def require_weights(weights: np.ndarray, name: str) -> None:
    for problem, found in (("negative", weights < 0), ("infinite", np.isinf(weights))):
        if found.any():
            raise ValueError(
                f"{name} has {found.sum():,} {problem} weights. Use 1 or any positive number for "
                "a tie, 0 for none and NaN for unknown."
            )


def _plain_network(A: Any, names: pd.Index | None) -> Network | None:
    """The commonest input, a clean symmetric 0/1 matrix, in one pass. None for anything else."""
    if not sparse.issparse(A) or A.format not in ("csr", "csc") or A.shape != A.shape[:1] * 2:
        return None
    rows = np.ascontiguousarray(A.indptr, np.int64), np.ascontiguousarray(A.indices, np.int32)
    if not (A.data == 1).all() or (ties := upper_pairs(*rows)) is None:
        return None
    network = Network(A.shape[0], ties, NO_PAIRS, False, names)
    vars(network)["neighbours"] = rows  # they are A's own rows
    return network


def from_entries(entries: Entries, directed: bool, hidden: np.ndarray) -> Network:
    n, weights = entries.shape[0], entries.weights
    require_weights(weights, "A")
    pairs = np.column_stack([entries.rows, entries.columns])
    present, loop = weights > 0, entries.rows == entries.columns
    tied, unknown = pairs[present & ~loop], pairs[np.isnan(weights) & ~loop]
    if entries.directed is None and not directed:
        unknown = _without_blank_triangle(unknown, n)
    listed = encode(tied, n, entries.directed is not False)
    repeats = len(tied) - len(listed)
    arcs = decode(listed, n)
    if directed and entries.directed is False:
        arcs, unknown = (np.concatenate([some, some[:, ::-1]]) for some in (arcs, unknown))

    ties = encode(arcs, n, directed)
    contradicted = among(ties, encode(unknown, n, directed)).sum()
    hidden = encode(np.concatenate([unknown, hidden]), n, directed)
    if not directed and entries.directed is not False:
        _require_symmetry(arcs, hidden, n, one_side_suffices=entries.directed is None)
    ties = ties[~among(ties, hidden)]

    weighted = len(encode(pairs[present & (weights != 1)], n, directed))
    changes = (
        (weighted, "weighted ties count as plain ties"),
        (repeats, "parallel ties were merged"),
        ((present & loop).sum(), "self-loops were dropped"),
        (contradicted, "ties are also given as NaN, and count as unobserved"),
    )
    if told := [f"{count:,} {change}" for count, change in changes if count]:
        hint = " family='count' fits counts." if weighted or repeats else ""
        warnings.warn(f"In A, {'; '.join(told)}.{hint}", UserWarning, stacklevel=5)
    return Network(n, decode(ties, n), decode(hidden, n), directed, entries.names)


def _without_blank_triangle(unknown: np.ndarray, n: int) -> np.ndarray:
    """A triangle that is all NaN is the side left unfilled, and says nothing."""
    above = unknown[:, 0] < unknown[:, 1]
    for side in (above, ~above):
        if side.sum() == n * (n - 1) // 2:
            return unknown[~side]
    return unknown


def _require_symmetry(
    arcs: np.ndarray, hidden: np.ndarray, n: int, one_side_suffices: bool
) -> None:
    above = arcs[:, 0] < arcs[:, 1]
    if one_side_suffices and (above.all() or not above.any()):
        return
    upper, lower = (encode(arcs[side], n, False) for side in (above, ~above))
    if np.array_equal(upper, lower):
        return
    one_way = np.count_nonzero(~among(np.setxor1d(upper, lower, assume_unique=True), hidden))
    if one_way:
        raise ValueError(
            f"A is not symmetric: {one_way:,} ties go one way only. Either set directed=True, or "
            "symmetrize it first, with A + A.T or the graph's undirected copy."
        )
