"""Two modes: a rectangle of ties, as one set of nodes in which the rows come first."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .entries import Entries, graph_library, matrix_entries, network_entries
from .labels import as_index, is_default, listing, require_unique
from .network import Labels

MODE_ATTRIBUTES = ("bipartite", "type")  # as networkx and igraph call it


@dataclass(frozen=True)
class Rectangle:
    entries: Entries  # among all the nodes, without labels
    split: int
    labels: Labels

    @classmethod
    def of(cls, A: Any, name: str = "A", attribute: str = "weight") -> "Rectangle":
        if graph_library(A):
            return _from_graph(A, name, attribute)
        if len(shape := np.shape(A)) != 2 or not min(shape):
            raise ValueError(
                f"With two_mode=True, {name} must be a matrix of rows by columns, or a graph. Its "
                f"shape is {shape}."
            )
        labels: Labels = [None, None]
        if isinstance(A, pd.DataFrame):
            labels = [None if is_default(own) else as_index(own) for own in (A.index, A.columns)]
        elif sparse.issparse(A):
            labels = [getattr(A, "node_names", None), getattr(A, "column_names", None)]
        for own, side in zip(labels, ("row", "column"), strict=True):
            if own is not None:
                require_unique(own, f"The {side} labels of {name}")
        rows, columns, weights = matrix_entries(A, name)
        n = sum(shape)
        return cls(
            Entries((n, n), rows, columns + shape[0], weights, None, False), shape[0], labels
        )


def second_mode(values: Any) -> np.ndarray | None:
    """Of an attribute with two values, the nodes that have the greater: 1, or True."""
    codes, levels = pd.factorize(pd.Series([str(value) for value in values]), sort=True)
    return codes == 1 if len(levels) == 2 and not pd.isna(pd.Series(values)).any() else None


def graph_columns(graph: Any) -> np.ndarray | None:
    """A mask of the nodes that an attribute marks as columns, if the graph has one."""
    for key in MODE_ATTRIBUTES:
        if graph_library(graph) == "networkx":
            values = [value for _, value in graph.nodes(data=key)]
        else:
            values = graph.vs[key] if key in graph.vs.attributes() else []
        if (found := second_mode(values)) is not None:
            return found
    return None


def _from_graph(graph: Any, name: str, attribute: str) -> Rectangle:
    is_column = graph_columns(graph)
    if is_column is None:
        raise ValueError(
            f"With two_mode=True, each node of the graph {name} needs the attribute 'bipartite' or "
            "'type': 0 for a row, and 1 for a column."
        )
    entries = network_entries(graph, attribute, unique=False)
    names, ends = entries.names, np.column_stack([entries.rows, entries.columns])
    if len(within := ends[is_column[entries.rows] == is_column[entries.columns]]):
        shown = within[0] if names is None else names[within[0]]
        raise ValueError(
            f"{len(within):,} ties of {name} join nodes of one mode, such as {listing(shown)}. "
            "Remove them, or set two_mode=False."
        )
    labels: Labels = [None if names is None else names[own] for own in (~is_column, is_column)]
    for own in labels:
        if own is not None:
            require_unique(own, "The graph's node names within a mode")
    place = np.argsort(np.argsort(is_column, kind="stable"))
    rows, columns = np.sort(place[ends], axis=1).T
    entries = replace(entries, rows=rows, columns=columns, names=None, directed=False)
    return Rectangle(entries, int((~is_column).sum()), labels)
