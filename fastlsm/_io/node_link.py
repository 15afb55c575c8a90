"""Graphs as node-link JSON, as D3 and networkx write them, and as Cytoscape's SIF."""

import json
from typing import Any

import numpy as np
import pandas as pd

from .common import File, Parts, Ties, examples
from .layers import own_layers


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
    table, ties = pd.DataFrame(nodes, range(len(nodes))), pd.DataFrame(links, range(len(links)))
    ends = [
        link.get(end, link.get(other))
        for link in links
        for end, other in (("source", "from"), ("target", "to"))
    ]
    # Without ids, D3 gives each end as a name, or as a place in the list of nodes.
    spellings = [[node.get(key) for node in nodes] for key in ("id", "name") if key in table]
    spellings += [list(range(len(nodes)))] * ("id" not in table)
    wanted = pd.Index(list(map(str, ends)), dtype=object)
    for spelling in spellings:
        ids = pd.Index(list(map(str, spelling)), dtype=object)
        if ids.is_unique and ((places := ids.get_indexer(wanted)) >= 0).all():
            ties = ties.drop(columns=["source", "target", "from", "to"], errors="ignore")
            return table, places.reshape(-1, 2), ties, graph.get("directed") is not False
    raise file.error(
        f"its links ({examples(wanted)}) must each name one of its nodes, by a distinct id."
    )


def _records(graph: Any, names: list[str]) -> list[dict[str, Any]] | None:
    found = next((graph[name] for name in names if isinstance(graph, dict) and name in graph), None)
    if not isinstance(found, list) or not all(isinstance(item, dict) for item in found):
        return None
    return [item["data"] if isinstance(item.get("data"), dict) else item for item in found]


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
    return ties if file.layer is None else own_layers(file, ties, layer, list(names))
