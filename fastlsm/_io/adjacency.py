"""From ties as listed to a clean adjacency matrix."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from .common.file import File
from .common.messages import count
from .common.ties import Ties


def build_relations(file: File, ties: Ties, directed: bool) -> Iterator[tuple[str, sp.csr_array]]:
    for place, name in enumerate(ties.layer_names):
        of_relation = replace(file, notes=[])
        yield name, build_adjacency(of_relation, ties.relation(place), directed)
        for note in of_relation.notes:
            file.note(f"in {name!r}, {note.removeprefix(file.path.name + ': ')}")


def build_adjacency(file: File, ties: Ties, directed: bool) -> sp.csr_array:
    """Square or, in two modes, rows by columns."""
    if not ties.split:
        return _square(file, ties, directed)
    arcs = replace(ties, kind="matrix" if ties.kind == "matrix" else "list")
    return _square(file, arcs, True)[: ties.split, ties.split :]


def _square(file: File, ties: Ties, directed: bool) -> sp.csr_array:
    source, target, weight = ties.source, ties.target, ties.weight
    n = len(ties.ids)
    if len(bad := np.flatnonzero((weight < 0) | np.isinf(weight))):
        remedy = "" if ties.kind == "matrix" else ", set the weight option to none"
        raise file.error(
            f"the tie from {ties.ids[source[bad[0]]]!r} to {ties.ids[target[bad[0]]]!r} has weight "
            f"{weight[bad[0]]:g}. Recode negative and infinite weights{remedy}, or list "
            "them in the missing option."
        )
    loop, positive = source == target, weight > 0
    present, missing = positive & ~loop, np.isnan(weight) & ~loop
    if loops := (positive & loop).sum():
        file.note(f"dropped {count(loops, 'self-loop')}.")
    if zeros := (weight == 0).sum():
        file.note(f"dropped {count(zeros, 'tie')} of weight 0.")
    if not file.counts and (weighted := ((weight != 1) & present).sum()):
        file.note(
            f"every positive weight counts as one tie; {weighted:,} differed from 1 (the family "
            "option)."
        )

    def pattern(keep: np.ndarray) -> sp.csr_array:
        ends = (source, target) if keep.all() else (source[keep], target[keep])
        return sp.csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape=(n, n))

    arcs, unknown = pattern(present), pattern(missing)
    both_ways = arcs + arcs.T
    distinct = both_ways.nnz // 2 if ties.kind == "undirected" else arcs.nnz
    if repeats := present.sum() - distinct:
        file.note(f"{'summed' if file.counts else 'merged'} {count(repeats, 'repeated tie')}.")
    if directed and ties.kind == "undirected":
        file.note("marked undirected, so each tie gives an arc in both directions.")
    if not directed:
        sides = (source < target)[missing]
        if unknown.nnz == n * (n - 1) // 2 > 1 and (sides.all() or not sides.any()):
            file.note("the matrix is blank on one side of the diagonal, so the other is mirrored.")
            unknown = sp.csr_array((n, n), dtype=bool)
        elif reason := _direction_lost(ties.kind, arcs.nnz, both_ways.nnz):
            file.note(
                f"{reason}; {count(arcs.nnz, 'arc')} became "
                f"{count(both_ways.nnz // 2, 'undirected tie')} (the directed option)."
            )
    if not directed or ties.kind == "undirected":
        arcs, unknown = both_ways, unknown + unknown.T
    unknown = unknown > arcs if unknown.nnz else unknown
    if unknown.nnz:
        pairs = count(unknown.nnz if directed else unknown.nnz // 2, "pair")
        file.note(f"missing values leave {pairs} unknown. Write 0 where there is no tie.")
        arcs = arcs.astype(np.int8) - unknown.astype(np.int8)
    values = np.where(arcs.data > 0, 1.0, np.nan)
    adjacency = sp.csr_array((values, arcs.indices, arcs.indptr), shape=(n, n))
    adjacency.sort_indices()
    if file.counts and adjacency.nnz:
        adjacency.data *= _summed(file, ties, present, directed)[*adjacency.nonzero()]
    return adjacency


def _summed(file: File, ties: Ties, present: np.ndarray, directed: bool) -> sp.csr_array:
    weights, n = ties.weight[present], len(ties.ids)
    if (fractional := weights % 1 > 0).any():
        raise file.error(
            f"it has the weight {weights[fractional][0]:g}, which is no count. Set the weight "
            "option to a column of whole numbers, or to none to count the rows."
        )
    sums = sp.csr_array((weights, (ties.source[present], ties.target[present])), shape=(n, n))
    if directed and ties.kind != "undirected":
        return sums
    if ties.kind != "undirected" and not (sums != sums.T).nnz:
        file.note("each pair has the same count both ways, which is taken once.")
        return sums
    if ties.kind != "undirected" and sums.multiply(sums.T).nnz:
        file.note("the counts of a pair's two directions are added.")
    return sp.csr_array(sums + sums.T)


def _direction_lost(kind: str, arcs: int, symmetrized: int) -> str | None:
    if kind == "matrix":
        return "the matrix is not symmetric" if arcs != symmetrized else None
    return {"list": "direction is ignored", "directed": "marked directed"}.get(kind)
