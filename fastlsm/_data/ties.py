"""From any network that a user may pass to a checked one."""

import warnings
from dataclasses import replace
from os import PathLike
from typing import Any

from scipy import sparse

from .._limits import MAX_NODES
from .binary import binary_network, plain_network
from .counts import count_network
from .entries import graph_library, has_column_names, network_entries
from .labels import pair_rows
from .layers import is_layered, joined_layers, without_by_layer
from .modes import Rectangle, graph_columns
from .network import NO_PAIRS, Network


def check_network(
    A: Any,
    directed: bool = False,
    unobserved: Any = None,
    counts: bool = False,
    two_mode: bool = False,
) -> Network:
    """Read a matrix, a graph, or a dict of them. `unobserved` holds row numbers or A's labels."""
    if isinstance(A, str | PathLike):
        raise TypeError("A is a path. Read the file first, with fastlsm.read_network.")
    if sparse.issparse(A) and (n := sum(A.shape[: 1 + two_mode])) > MAX_NODES:
        raise ValueError(f"A has {n:,} nodes, and the limit is {MAX_NODES:,}.")
    build, network = count_network if counts else binary_network, None
    if is_layered(A):
        layers = {name: _layer(name, own, directed, counts, two_mode) for name, own in A.items()}
        network = joined_layers(layers)
    elif two_mode:
        whole = Rectangle.of(A)
        network = replace(build(whole.entries, False, NO_PAIRS), split=whole.split)
        network = network.labelled(whole.labels)
    elif not (directed or counts or has_column_names(A)):
        network = plain_network(A)
    if network is not None:
        return without_by_layer(network, unobserved)

    # A tie that goes one way only is no fault if its pair is unobserved.
    entries = network_entries(A)
    hidden = NO_PAIRS if unobserved is None else unobserved
    hidden = pair_rows(hidden, entries.shape[0], entries.names, "unobserved")
    is_column = graph_columns(A) if graph_library(A) else None
    if is_column is not None and (is_column[entries.rows] != is_column[entries.columns]).all():
        warnings.warn(
            "The graph's nodes are of two kinds, and every tie joins the two. If no other tie is "
            "possible, set two_mode=True.",
            stacklevel=5,
        )
    return build(entries, directed, hidden)


def _layer(name: Any, A: Any, directed: bool, counts: bool, two_mode: bool) -> Network:
    try:
        if is_layered(A):
            raise ValueError("it must be a matrix or a graph, not a dict.")
        return check_network(A, directed, None, counts, two_mode)
    except ValueError as error:
        raise ValueError(f"The relation {name!r}: {error}") from None
