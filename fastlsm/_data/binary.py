"""A checked network whose ties are present or absent."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from .._kernels.ties import upper_pairs
from .entries import Entries
from .network import NO_PAIRS, Network, among, decode, encode


def plain_network(A: Any) -> Network | None:
    """The commonest input, a clean symmetric 0/1 matrix, in one pass. None for anything else."""
    if not sparse.issparse(A) or A.format not in ("csr", "csc") or A.shape != A.shape[:1] * 2:
        return None
    rows = np.ascontiguousarray(A.indptr, np.int64), np.ascontiguousarray(A.indices, np.int32)
    if not (A.data == 1).all() or (ties := upper_pairs(*rows)) is None:
        return None
    network = Network(A.shape[0], ties, NO_PAIRS, False, getattr(A, "node_names", None))
    vars(network)["neighbours"] = rows  # they are A's own rows
    return network


def binary_network(entries: Entries, directed: bool, hidden: np.ndarray) -> Network:
    n, weights = entries.shape[0], entries.weights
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
        hint += " 'ordinal' fits ratings, and 'continuous' amounts." if weighted else ""
        warnings.warn(f"In A, {'; '.join(told)}.{hint}", UserWarning, stacklevel=6)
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
