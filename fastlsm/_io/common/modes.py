"""Two modes: telling a network's rows from its columns."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._data.modes import MODE_ATTRIBUTES, second_mode
from ..._data.network import inverse
from .file import File
from .messages import count, examples
from .ties import Ties


def apart(file: File, ties: Ties, is_column: np.ndarray) -> Ties:
    """With the rows first, and every tie running from a row to a column."""
    if len(within := np.flatnonzero(is_column[ties.source] == is_column[ties.target])):
        ends = ties.ids[[ties.source[within[0]], ties.target[within[0]]]]
        raise file.error(
            f"{count(len(within), 'tie')} would lie within one mode, such as {examples(ends)}. "
            "Remove them, or leave out the two_mode option."
        )
    order = np.argsort(is_column, kind="stable")
    place, nodes = inverse(order), ties.nodes(order)
    ends = place[ties.source], place[ties.target]
    return replace(
        ties, ids=nodes.ids, attributes=nodes.attributes, aliases=nodes.aliases,
        source=np.minimum(*ends), target=np.maximum(*ends), split=int((~is_column).sum()),
    )  # fmt: skip


def marked_modes(
    file: File, nodes: pd.DataFrame, pairs: np.ndarray
) -> tuple[str, np.ndarray] | None:
    """The attribute that marks a graph's columns, and their mask, if two modes are wanted."""
    for name in nodes.columns.intersection(MODE_ATTRIBUTES):
        if (is_column := second_mode(nodes[name])) is None:
            continue
        if file.two_mode:
            file.note(f"the attribute {name!r} tells the rows from the columns.")
            return name, is_column
        if len(pairs) and (is_column[pairs[:, 0]] != is_column[pairs[:, 1]]).all():
            file.doubt(
                f"every tie joins the two values of {name!r}, but it is read as one set of nodes. "
                "If it is a two-mode network, set the two_mode option."
            )
    return None


def by_direction(file: File, ties: Ties) -> Ties:
    """For a file that does not mark its modes: the columns are those that receive ties."""
    if ties.kind == "undirected":
        raise file.error(
            "it does not say which mode each node is in. Give the nodes the attribute 'bipartite' "
            "or 'type', or export an edge list with one mode in each column."
        )
    file.note("the nodes that receive ties are the columns, and all others the rows.")
    return apart(file, ties, np.bincount(ties.target, minlength=len(ties.ids)) > 0)
