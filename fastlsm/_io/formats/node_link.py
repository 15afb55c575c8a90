"""Graphs as node-link JSON, as D3 and networkx write them, and as Cytoscape's SIF."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..common.file import File
from ..common.layers import own_layers
from ..common.messages import examples
from ..common.names import ID_NAMES, plain
from ..common.ties import Parts, Ties
from .typed_table import exact_frame


def node_link_parts(file: File, text: str) -> Parts:
    with file.parsing("JSON"):
        graph = json.loads(text)
    graph = graph.get("elements", graph) if isinstance(graph, dict) else {}
    nodes, links = (_records(graph, names) for names in (["nodes"], ["links", "edges"]))
    if nodes is None or links is None:
        raise file.error(
            'a JSON network needs lists of "nodes" and of "links" or "edges". Save other ties as '
            "CSV or GraphML."
        )
    table, ties = exact_frame(nodes), exact_frame(links)
    ends = [
        link.get(end, link.get(other))
        for link in links
        for end, other in (("source", "from"), ("target", "to"))
    ]
    key, places = _match_ends(file, nodes, list(table.columns), _spelled(ends))
    if key not in (None, "name") and "id" not in table:
        table = table.rename(columns={key: "id"})
    ties = ties.drop(columns=["source", "target", "from", "to"], errors="ignore")
    options = graph.get("options")
    kind = options.get("type") if isinstance(options, dict) else None  # as graphology writes it
    directed = graph.get("directed") is not False and kind != "undirected"
    return table, places.reshape(-1, 2), ties, directed


def _match_ends(
    file: File, nodes: list[dict[str, Any]], fields: list[str], ends: pd.Index
) -> tuple[str | None, np.ndarray]:
    """The field by which the links name their nodes, and each end's place in the list of nodes.

    Without ids, D3 gives each end as that place itself, and the field is then None.
    """
    keys: list[str] = [name for name in ("id", "key", "name") if name in fields]
    keys += [name for name in fields if name not in keys and plain(name) in ID_NAMES]
    spellings = {key: _spelled(node.get(key) for node in nodes) for key in keys}
    by_place = _spelled(range(len(nodes))).get_indexer(ends)
    are_places = "id" not in fields and (by_place >= 0).all()
    for key, ids in spellings.items():
        if ids.is_unique and ((places := ids.get_indexer(ends)) >= 0).all():
            return (None if are_places and (places == by_place).all() else key), places
    if not are_places:
        raise file.error(
            f"its links ({examples(ends)}) must each name one of its nodes, by a distinct id."
        )
    if close := [key for key, ids in spellings.items() if ends.isin(ids).mean() > 0.5]:
        file.doubt(
            f"its links' ends are read as places in the list of nodes, though most are values of "
            f"{close[0]!r}. If they name nodes by it, give every node that they name its own entry."
        )
    return None, by_place


def _spelled(values: Iterable[Any]) -> pd.Index:
    return pd.Index(list(map(str, values)), dtype=object)


def _records(graph: Any, names: list[str]) -> list[dict[str, Any]] | None:
    found = next((graph[name] for name in names if isinstance(graph, dict) and name in graph), None)
    if not isinstance(found, list) or not all(isinstance(item, dict) for item in found):
        return None
    return [_fields(item) for item in found]


def _fields(item: dict[str, Any]) -> dict[str, Any]:
    """Cytoscape keeps them all under "data", and graphology some under "attributes"."""
    if isinstance(item.get("data"), dict):
        return dict(item["data"])
    if not isinstance(item.get("attributes"), dict):
        return item
    outer = {name: value for name, value in item.items() if name != "attributes"}
    return outer | item["attributes"] | outer


def read_sif(file: File, text: str) -> Ties:
    """Each line is a node, a relation and any targets. Names hold spaces only if tabs part them."""
    separator, places = "\t" if "\t" in text else None, dict[str, int]()
    pairs, relations = [], []
    for line in text.splitlines():
        words = [word.strip() for word in line.split(separator) if word.strip()]
        if len(words) == 2:
            raise file.error(f"the line {examples([line])} needs a relation and a target.")
        nodes = [places.setdefault(word, len(places)) for word in words[:1] + words[2:]]
        pairs += [(nodes[0], other) for other in nodes[1:]]
        relations += words[1:2] * len(nodes[1:])
    source, target = np.array(pairs, np.int64).reshape(-1, 2).T
    ties = Ties(pd.Index(list(places), dtype=str), source, target, np.ones(len(pairs)), "list")
    layer, names = pd.factorize(pd.Index(relations, dtype=str))
    return own_layers(file, ties, layer, list(names))
