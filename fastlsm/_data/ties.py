"""From any network that a user may pass to a checked one: converted once, and checked once."""

import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._limits import MAX_NODES
from .binary import binary_network, plain_network
from .entries import Entries, graph_library, has_column_names, network_entries
from .labels import pair_rows
from .layers import is_layered, joined_layers, without_by_layer
from .modes import Rectangle, graph_columns
from .network import NO_PAIRS, Network
from .support import PRESENCE, Support
from .valued import valued_network

# A clean symmetric matrix of zeros and ones is checked as it is converted.
Converted = Entries | Rectangle | Network


@dataclass(frozen=True)
class GivenTies:
    """A, converted, with all else that is needed of its form. Nothing looks at A again."""

    relations: dict[Hashable, Converted]  # one network has the name None
    layered: bool
    directed: bool
    support: Support
    graph: Any  # if A is one, for its nodes' attributes
    is_column: np.ndarray | None  # the nodes that such a graph marks as a second mode
    is_labelled: bool
    is_sparse: bool

    @classmethod
    def of(cls, A: Any, directed: bool, support: Support, two_mode: bool) -> "GivenTies":
        layered, relations = is_layered(A), {}
        given = A if layered else {None: A}
        for name, relation in given.items():
            with _naming(name, layered):
                relations[name] = _converted(relation, two_mode, not (directed or support.valued))
        graph = A if graph_library(A) else None
        return cls(
            relations,
            layered,
            directed,
            support,
            graph,
            is_column=None if graph is None else graph_columns(graph),
            is_labelled=graph is not None
            or isinstance(A, pd.DataFrame)
            or hasattr(A, "node_names"),
            is_sparse=sparse.issparse(next(iter(given.values()), None)),
        )

    def checked(self, unobserved: Any = None) -> Network:
        """`unobserved` holds row numbers or A's labels."""
        only = self.relations.get(None)
        if not self.layered and isinstance(only, Entries) and not is_layered(unobserved):
            self._doubt_one_mode(only)
            hidden = NO_PAIRS if unobserved is None else unobserved
            # A tie that goes one way only is no fault if its pair is unobserved.
            return self._network(only, pair_rows(hidden, only.shape[0], only.names, "unobserved"))
        networks = {}
        for name, converted in self.relations.items():
            with _naming(name, self.layered):
                networks[name] = self._network(converted, NO_PAIRS)
        network = joined_layers(networks) if self.layered else networks[None]
        return without_by_layer(network, unobserved)

    def _network(self, converted: Converted, hidden: np.ndarray) -> Network:
        if isinstance(converted, Network):
            return converted
        entries = converted.entries if isinstance(converted, Rectangle) else converted
        if self.support.valued:  # its diagonal is dropped, whatever it holds
            self.support.require(entries.weights[entries.rows != entries.columns], "A")
            network = valued_network(entries, self.directed, hidden, self.support)
        else:
            self.support.require(entries.weights, "A")
            network = binary_network(entries, self.directed, hidden)
        if isinstance(converted, Rectangle):
            return replace(network, split=converted.split).labelled(converted.labels)
        return network

    def _doubt_one_mode(self, entries: Entries) -> None:
        is_column = self.is_column
        if is_column is not None and (is_column[entries.rows] != is_column[entries.columns]).all():
            warnings.warn(
                "The graph's nodes are of two kinds, and every tie joins the two. If no other tie "
                "is possible, set two_mode=True.",
                stacklevel=5,
            )


def check_network(
    A: Any,
    directed: bool = False,
    unobserved: Any = None,
    support: Support = PRESENCE,
    two_mode: bool = False,
) -> Network:
    """Read a matrix, a graph, or a dict of them."""
    return GivenTies.of(A, directed, support, two_mode).checked(unobserved)


def _converted(A: Any, two_mode: bool, may_be_plain: bool) -> Converted:
    if isinstance(A, str | PathLike):
        raise TypeError("A is a path. Read the file first, with fastlsm.read_network.")
    if is_layered(A):
        raise ValueError("it must be a matrix or a graph, not a dict.")
    if sparse.issparse(A) and (n := sum(A.shape[: 1 + two_mode])) > MAX_NODES:
        raise ValueError(f"A has {n:,} nodes, and the limit is {MAX_NODES:,}.")
    if two_mode:
        return Rectangle.of(A)
    plain = plain_network(A) if may_be_plain and not has_column_names(A) else None
    return network_entries(A) if plain is None else plain


@contextmanager
def _naming(relation: Hashable, layered: bool) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if not layered:
            raise
        raise ValueError(f"The relation {relation!r}: {error}") from None
