"""Checking what was read, whatever the format: its ties, and its covariates' values."""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._data.oddities import suspect_codes
from .common import File, Ties, count, examples

LEAST_CODE = 7  # weights from here up, if those below them stop well short, may be codes
CODES = (9, 10, 11, 88, 97, 98, 99, 999, 9999)  # RSiena's and surveys'


def check_weights(file: File, ties: Ties) -> None:
    """A few large values that stand apart from the rest may be codes, as 10 is among 1 and 2."""
    if ties.is_unweighted or (file.counts and ties.kind != "matrix"):
        return
    weights = pd.unique(ties.weight[ties.weight > 0])
    usual, odd = weights[weights < LEAST_CODE], np.sort(weights[weights >= LEAST_CODE])
    if not (len(usual) and 0 < len(odd) <= 3) or (weights != np.floor(weights)).any():
        return
    beside_ones = usual.max() == 1 and not file.counts
    beside_ratings = usual.max() <= 5 and np.isin(odd, CODES).all()
    if beside_ones or (beside_ratings and np.isin(ties.weight, odd).sum() > 2):
        file.doubt(
            f"above {usual.max():g}, ties have only the values {examples(f'{w:g}' for w in odd)}, "
            "which count as ties. If they are codes for unknown or impossible ones, list them in "
            "the missing option, under 'ties'."
        )


def require_ties(file: File, relations: list[sp.csr_array]) -> None:
    if not any((matrix.data > 0).any() for matrix in relations):
        raise file.error(
            "it gives no ties between two different nodes. Check that it is the file of ties, and "
            "any source, target, weight and where options."
        )


def check_density(file: File, adjacency: sp.csr_array) -> None:
    rows, columns = adjacency.shape
    if (
        rows > 4
        and adjacency.nnz == rows * (columns - (not file.two_mode))
        and (adjacency.data > 0).any()
    ):
        blanks = "every pair of nodes is tied or unknown. If a blank is no tie, write 0 there."
        file.doubt(
            blanks
            if np.isnan(adjacency.data).any()
            else "every pair of nodes is tied. If a column says which pairs are, with 0 for no "
            "tie, name it in the weight option."
        )


def check_orientation(file: File, ties: Ties) -> None:
    """A graph's edge list may name either mode first. Its ids then split into two sides exactly."""
    nodes, names = pd.factorize(ties.ids)
    n, ends = len(names), (nodes[ties.source], nodes[ties.target])
    if n == len(ties.ids) or len(ties.source) < n + 5:
        return
    merged = sp.csr_array((np.ones(len(ends[0]), bool), ends), shape=(n, n))
    doubled = sp.block_array([[None, merged], [merged, None]], format="csr")
    parts = [connected_components(graph, directed=False)[0] for graph in (merged, doubled)]
    if parts[1] == 2 * parts[0] and not names.str.isdecimal().all():  # no cycle is odd
        file.doubt(
            f"{examples(ties.ids[ties.ids.duplicated()])} stand in both columns, and each is read "
            "as two nodes. If the list mixes the modes' order, put one mode in each column."
        )


def check_ids(file: File, column: str, ids: pd.Index) -> None:
    remedy = "Give each node one row with its own id, or set the id_column option."
    if "" in ids:
        raise file.error(
            f"column {column!r} is blank in {count((ids == '').sum(), 'row')}. {remedy}"
        )
    if not ids.is_unique:
        repeated = examples(ids[ids.duplicated()].unique())
        raise file.error(f"column {column!r} repeats the ids {repeated}. {remedy}")


def check_strangers(file: File, ties: Ties, listed: np.ndarray) -> None:
    """`listed` marks the network's nodes that the node table has."""
    if listed.all():
        return
    n = len(listed)
    degrees = np.bincount(ties.source, minlength=n) + np.bincount(ties.target, minlength=n)
    hub = np.argmax(np.where(listed, 0, degrees))
    partners = np.union1d(ties.target[ties.source == hub], ties.source[ties.target == hub])
    if len(partners) >= max(n / 2, 8):
        file.doubt(
            f"it lacks the node {ties.ids[hub]!r}, which is tied to {len(partners):,} of the "
            f"{n:,}. If that is a code for nobody, list it in the missing option."
        )
    if 2 * listed.sum() < n:
        file.doubt(
            f"it lacks {(~listed).sum():,} of the network's {count(n, 'node')}. Check that the "
            "files belong together, and the source, target and id_column options."
        )


def mark_missing(file: File, table: pd.DataFrame) -> pd.DataFrame:
    """Apply the missing option to the covariates, and point out what else looks like a code."""
    changed = {}
    for name, column in table.items():
        if isinstance(column.dtype, pd.SparseDtype):
            continue
        if any(file.missing.codes.values()):
            coded = file.missing.mask(column, [str(name)])
            if coded.any():
                file.note(f"the missing option blanks {count(coded.sum(), 'cell')} of {name!r}.")
                column = changed[name] = _retyped(column.mask(coded))
        if column.dtype.kind in "if" and (doubt := suspect_codes(column.to_numpy(float), name)):
            file.doubt(doubt)
    return (
        pd.DataFrame({name: changed.get(name, table[name]) for name in table}) if changed else table
    )


def _retyped(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories()
    return column
