"""A network and its covariates, aligned and put in a canonical order."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._kernels.columns import cell_hashes
from .._kernels.ties import refine_hashes
from .counts import check_counts
from .covariates import Encoding, as_table, learn_design, unmerged_levels
from .design import Design
from .entries import graph_library, node_attributes
from .inference import is_id_name
from .labels import as_index, is_default, listing, locate, match, pair_rows
from .network import Network, check_network, require_fittable, sums_by_side

REFINEMENTS = 4
ID_COLUMNS = 30  # among which a table's ids are sought


@dataclass(frozen=True)
class Problem:
    """`network` and `design` have the user's node i in row `rows[i]`.

    Rounding and random starts depend on the order of nodes and columns. The order here depends
    only on the data, so the order and the form in which they came change no result.
    """

    given: Network  # in the user's order, with labels
    network: Network
    design: Design
    encoding: Encoding
    rows: np.ndarray
    column_hashes: np.ndarray
    levels: dict[int, np.ndarray]  # the nodes' codes, for categories whose columns merge levels
    table: Any  # the covariates as given, in the order of the nodes of `given`

    @cached_property
    def varies(self) -> np.ndarray:
        """A mask of the covariates that take more than one value."""
        varies = self.fittable.copy()
        varies[list(self.levels)] = True
        return varies

    @cached_property
    def fittable(self) -> np.ndarray:
        """A mask of those that have a varying column in the design, which groupings lack."""
        design = self.design
        return np.bincount(design.owners, design.moments.variance, self.encoding.count) > 0

    def in_order(self, covariates: np.ndarray) -> np.ndarray:
        """The covariates of a mask, in canonical order."""
        chosen = np.flatnonzero(covariates)
        hashes = self.column_hashes[self.encoding.first_columns[chosen]]
        return chosen[np.argsort(hashes, kind="stable")]

    def by_gaps(self, covariates: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each set of nodes on which some of `covariates` are missing, and those covariates."""
        columns = self.encoding.first_columns[covariates]
        whole = self.design.moments.observed[columns] == self.network.n
        if whole.any():
            yield np.empty(0, np.int32), covariates[whole]
        alike: dict[bytes, list[int]] = {}
        for covariate, column in zip(covariates[~whole], columns[~whole], strict=True):
            alike.setdefault(self.design.gaps(column).tobytes(), []).append(covariate)
        for gaps, some in alike.items():
            yield np.frombuffer(gaps, np.int32), np.array(some)

    def level_design(self, covariate: int) -> Design:
        """A column for each level of a category, however rare."""
        if covariate in self.levels:
            return Design.indicators(self.levels[covariate])
        own = self.encoding.columns_of(covariate)
        return self.design.block(own.start, own.stop)

    def values(self, covariate: int) -> np.ndarray:
        """Each node's 0 or 1, normal score or level number, and NaN where it is missing."""
        first = self.design.column(self.encoding.first_columns[covariate]).astype(float)
        if not self.encoding.categories[covariate]:
            return first
        levels, codes = self.level_design(covariate), np.zeros(len(first))
        codes[levels.rows] = np.repeat(np.arange(len(levels)), np.diff(levels.starts))
        return np.where(np.isnan(first), np.nan, codes)

    def columns(self, covariates: np.ndarray) -> np.ndarray:
        """The design's varying columns for a mask of covariates, in canonical order."""
        chosen = np.flatnonzero(covariates[self.design.owners] & (self.design.moments.variance > 0))
        return chosen[np.argsort(self.column_hashes[chosen], kind="stable")]


def align(
    A: Any, Y: Any, directed: bool, unobserved: Any = None, counts: bool = False
) -> tuple[Network, Any]:
    """The checked network, and Y as a table with its rows in the same order (or None)."""
    table = None if Y is None or _attribute_names(Y) else as_table(Y)
    labels = as_index(table.index) if isinstance(table, pd.DataFrame) else None
    by_own_labels = graph_library(A) or isinstance(A, pd.DataFrame) or hasattr(A, "node_names")
    if unobserved is not None and labels is not None and not by_own_labels:
        unobserved = pair_rows(unobserved, len(labels), labels, "unobserved")
    network = (check_counts if counts else check_network)(A, directed, unobserved)
    if table is None:
        if Y is None:
            return network, None
        if graph_library(A) is None:
            raise ValueError("Y may be a list of attribute names only if A is a graph.")
        return network, node_attributes(A, list(Y))

    names = network.names
    if labels is not None and is_default(labels) and labels.name is None:
        order = _order_by_column(table, names, network.n)
        if order is not None:
            return network, table.iloc[order]
        # Unnamed row numbers are no ids beside read_network's matrix, or if Y never had an index.
        if sparse.issparse(A) or not isinstance(Y, pd.DataFrame | pd.Series):
            labels = None
    if labels is not None and names is not None and not _only_numbered(names, labels):
        order = match(names, labels, "the network", "Y's index")
        return network, table if (np.diff(order) == 1).all() else table.iloc[order]
    if table.shape[0] != network.n:
        raise ValueError(
            f"Y has {table.shape[0]:,} rows, but the network has {network.n:,} nodes. "
            "Y needs one row a node."
        )
    if labels is not None and not is_default(labels):
        if not labels.is_unique:
            return network, table  # repeated labels cannot name nodes, and none are needed
        numbered = labels.dtype.kind in "iu" and (labels.min(), labels.max()) == (0, network.n - 1)
        if numbered and not labels.is_monotonic_increasing:
            warnings.warn(
                "Y's index holds row numbers out of order, but A has no labels, so rows are "
                "matched by position. If the index numbers A's rows, pass Y.sort_index().",
                stacklevel=4,
            )
        network = replace(network, names=labels)
    return network, table


def prepare(
    A: Any,
    Y: Any,
    unobserved: Any,
    k: int,
    directed: bool,
    types: Mapping[Any, str] | None,
    counts: bool = False,
) -> Problem:
    network, table = align(A, Y, directed, unobserved, counts)
    require_fittable(network, k)
    if table is None:
        encoding, design = Encoding(0, None, {}), Design.empty(network.n)
    else:
        encoding, design = learn_design(table, types)

    by_ties = np.zeros(network.n, np.uint64)
    if counts:
        by_ties += sums_by_side(network, network.counts).sum(axis=1).astype(np.uint64)
    for _ in range(REFINEMENTS):
        by_ties = refine_hashes(by_ties, network.ties, directed)
    if len(network.unobserved):
        by_ties = refine_hashes(by_ties, network.unobserved, directed)
    column_hashes, by_cells = cell_hashes(*design.cells, by_ties)
    for _ in range(2 if len(design) else 0):
        by_cells = refine_hashes(by_cells, network.ties, directed)
    order, rows = _node_order(by_ties, by_cells, network.names), np.empty(network.n, np.int32)
    rows[order] = np.arange(network.n)
    design = design.take(np.arange(len(design)), rows)
    given = replace(network)  # without its cached rows, which may be the caller's arrays
    levels = {c: codes[order] for c, codes in unmerged_levels(table, encoding).items()}
    network = network.renumbered(rows)
    return Problem(given, network, design, encoding, rows, column_hashes, levels, table)


def _node_order(by_ties: np.ndarray, by_cells: np.ndarray, names: pd.Index | None) -> np.ndarray:
    """By the hash of the ties. The few nodes that share one go by their cells, then labels."""
    order = np.argsort(by_ties)
    repeats = np.diff(by_ties[order]) == 0
    shared = np.append(repeats, False) | np.append(False, repeats)
    nodes = np.sort(order[shared])
    keys = [by_cells[nodes], by_ties[nodes]]
    if names is not None:
        spelled = np.array([str(name) for name in names[nodes]], str)
        keys = [spelled, np.char.str_len(spelled), *keys]
    order[shared] = nodes[np.lexsort(keys)]
    return order


def _order_by_column(table: pd.DataFrame, names: pd.Index | None, n: int) -> np.ndarray | None:
    """The order of a table without an index, if one of its columns holds the network's labels."""
    orders = {}
    for place, name in enumerate(table.columns[:ID_COLUMNS] if len(table) == n else ()):
        if table.dtypes.iloc[place].kind not in "iuO" or not _distinct(ids := table.iloc[:, place]):
            continue
        if names is not None:
            if ((order := locate(names, pd.Index(ids))) >= 0).all():
                orders[name] = order
        elif is_id_name(name) and _numbers_out_of_order(ids):
            warnings.warn(
                f"Y's column {name!r} numbers its rows out of order, but A has no labels, so rows "
                "are matched by position. If it numbers A's rows, sort Y by it.",
                stacklevel=5,
            )
    named = {name: order for name, order in orders.items() if is_id_name(name) or name == "node"}
    orders = named or orders
    if len({order.tobytes() for order in orders.values()}) > 1:
        raise ValueError(
            f"Y's columns {listing(list(orders))} each hold the network's labels, in different "
            "orders. Make the right one Y's index, with Y.set_index."
        )
    for name, order in orders.items():
        if not named and (order != np.arange(n)).any():
            warnings.warn(
                f"Y's rows are matched to the nodes by its column {name!r}.", stacklevel=5
            )
        return order
    return None


def _numbers_out_of_order(ids: pd.Series) -> bool:
    consecutive = ids.dtype.kind != "O" and ids.max() - ids.min() == len(ids) - 1
    return consecutive and not ids.is_monotonic_increasing


def _distinct(column: pd.Series) -> bool:
    try:
        return column.iloc[:100].is_unique and column.is_unique
    except TypeError:  # it holds lists
        return False


def _attribute_names(Y: Any) -> bool:
    return isinstance(Y, list | tuple) and len(Y) > 0 and all(isinstance(y, str) for y in Y)


def _only_numbered(names: pd.Index, labels: pd.Index) -> bool:
    """Whether A is a DataFrame without labels of its own, and Y has labels of another kind."""
    return is_default(names) and bool((locate(names, labels) < 0).any())
