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
    _refuse_negative(file, ties)
    loop, positive = source == target, weight > 0
    present, missing = positive & ~loop, np.isnan(weight) & ~loop
    if loops := (positive & loop).sum():
        file.note(f"dropped {count(loops, 'self-loop')}.")
    if zeros := (weight == 0).sum():
        file.note(f"dropped {count(zeros, 'tie')} of weight 0.")
    if not file.support.valued and (weighted := ((weight != 1) & present).sum()):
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
        verb = "summed" if file.support.valued and file.support.adds else "merged"
        file.note(f"{verb} {count(repeats, 'repeated tie')}.")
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
    if file.support.valued and adjacency.nnz:
        combined = _summed if file.support.adds else _agreed
        adjacency.data *= combined(file, ties, present, directed)[*adjacency.nonzero()]
    return adjacency


def _refuse_negative(file: File, ties: Ties) -> None:
    bad = np.flatnonzero((ties.weight < 0) | np.isinf(ties.weight))
    if not len(bad):
        return
    noun, value = file.support.noun, ties.weight[bad[0]]
    if file.needs_values:
        remedy = (
            f"A tie needs a positive, finite {noun}. Recode the others, as 0 if they are no tie, "
            "or list them in the missing option, under 'ties', to make those pairs unknown."
        )
    else:
        ignore = "" if ties.kind == "matrix" else ", set the weight option to none"
        remedy = (
            f"Recode negative and infinite weights{ignore}, or list them in the missing option."
        )
        noun = "weight"
    raise file.error(f"the tie {_between(ties, bad[0])} has {noun} {value:g}. {remedy}")


def _between(ties: Ties, tie: int) -> str:
    return f"from {ties.ids[ties.source[tie]]!r} to {ties.ids[ties.target[tie]]!r}"


def _summed(file: File, ties: Ties, present: np.ndarray, directed: bool) -> sp.csr_array:
    weights, n = ties.weight[present], len(ties.ids)
    if file.support.whole and (fractional := weights % 1 > 0).any():
        raise file.error(
            f"it has the weight {weights[fractional][0]:g}, which is no count. Set the weight "
            "option to a column of whole numbers, or to none to count the rows. For amounts, set "
            "the family option to continuous."
        )
    sums = sp.csr_array((weights, (ties.source[present], ties.target[present])), shape=(n, n))
    if directed and ties.kind != "undirected":
        return sums
    if ties.kind != "undirected" and not (sums != sums.T).nnz:
        file.note(f"each pair has the same {file.support.noun} both ways, which is taken once.")
        return sums
    if ties.kind != "undirected" and sums.multiply(sums.T).nnz:
        file.note(f"the {file.support.noun}s of a pair's two directions are added.")
    return sp.csr_array(sums + sums.T)


def _agreed(file: File, ties: Ties, present: np.ndarray, directed: bool) -> sp.csr_array:
    """Each pair's one rating. An arc that is absent, or 0, leaves its reverse to rate the pair."""
    n, is_marked_undirected = len(ties.ids), ties.kind == "undirected"
    rated = ties.select(~np.isnan(ties.weight) & (ties.source != ties.target))
    _require_agreement(
        file,
        rated,
        either_way=is_marked_undirected,
        remedy="Keep one for each pair. The where option chooses one wave or kind, and the layer "
        "option keeps relations apart.",
    )
    tied = ties.select(present)
    if not (directed or is_marked_undirected):
        _require_agreement(
            file,
            tied,
            either_way=True,
            remedy="Set the directed option, or give each pair the same one both ways.",
        )
    first = np.unique(_pair_keys(tied, either_way=False), return_index=True)[1]
    arcs = sp.csr_array((tied.weight[first], (tied.source[first], tied.target[first])), (n, n))
    return arcs if directed and not is_marked_undirected else arcs.maximum(arcs.T)


def _require_agreement(file: File, ties: Ties, *, either_way: bool, remedy: str) -> None:
    keys = _pair_keys(ties, either_way=either_way)
    _, first, pair = np.unique(keys, return_index=True, return_inverse=True)
    earlier = first[pair]
    if len(clashes := np.flatnonzero(ties.weight != ties.weight[earlier])):
        one, other = earlier[clashes[0]], clashes[0]
        raise file.error(
            f"it gives {count(len(np.unique(pair[clashes])), 'pair')} different "
            f"{file.support.noun}s, which cannot be added: {ties.weight[one]:g} "
            f"{_between(ties, one)}, and {ties.weight[other]:g} {_between(ties, other)}. {remedy}"
        )


def _pair_keys(ties: Ties, *, either_way: bool) -> np.ndarray:
    first, second = ties.source, ties.target
    if either_way:
        first, second = np.minimum(first, second), np.maximum(first, second)
    return first.astype(np.int64) * len(ties.ids) + second


def _direction_lost(kind: str, arcs: int, symmetrized: int) -> str | None:
    if kind == "matrix":
        return "the matrix is not symmetric" if arcs != symmetrized else None
    return {"list": "direction is ignored", "directed": "marked directed"}.get(kind)
