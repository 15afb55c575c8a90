"""Ties and node attributes from GML, GraphML, GEXF and node-link JSON."""

import html
import io
import re
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from .._optional import require
from .common import File, Parts, Ties, count, examples, numbering
from .layers import layer_column, with_layers
from .modes import apart, marked_modes
from .node_link import node_link_parts
from .values import NUMBER, as_text, convert_text_columns, exact_numbers, to_weights

DRAWING = {"viz", "graphics", "labelgraphics"}
GEPHI_DRAWING = {"x", "y", "size", "r", "g", "b"}


def read_graph(file: File, text: str, form: str, weight: str | int | None) -> Ties:
    if form in ("graphml", "gexf"):
        if "<!ENTITY" in text:
            raise file.error("it defines XML entities, which are not read. Export it without them.")
        text = re.sub(r"\A\s*<\?xml[^>]*\?>", "", text)
    readers = {"gml": _gml, "graphml": _graphml, "gexf": _gexf, "json": node_link_parts}
    nodes, pairs, edges, directed = readers[form](file, text)
    drawing = set(DRAWING)
    if set(nodes.columns) >= GEPHI_DRAWING:
        drawing |= GEPHI_DRAWING | {"z"}
    dropped = [name for name in nodes.columns if name.lower() in drawing]
    if form == "gml" and re.search(r"\bgraphics\s*\[", text) and "graphics" not in dropped:
        dropped.append("graphics")
    if dropped:
        file.note(f"dropped the drawing attributes {examples(dropped, 8)}.")
    nodes = nodes.drop(columns=dropped, errors="ignore")
    nested = [
        name
        for name, column in nodes.items()
        if column.dtype == object and any(isinstance(value, list | dict) for value in column)
    ]
    if nested:
        file.note(f"dropped {examples(nested)}, which have several values a node.")
    ties = Ties(
        numbering(len(nodes)),
        pairs[:, 0],
        pairs[:, 1],
        _weights(file, edges, weight, form),
        "directed" if directed else "undirected",
    )
    if (place := layer_column(file, list(edges.columns))) is not None:
        ties = with_layers(file, ties, as_text(edges.iloc[:, place]))
    if (marked := marked_modes(file, nodes.drop(columns=nested), pairs)) is None:
        return _name_nodes(file, ties, nodes.drop(columns=nested), form)
    ties = apart(
        file, replace(ties, attributes=nodes.drop(columns=[*nested, marked[0]])), marked[1]
    )
    return _name_nodes(file, ties, pd.DataFrame(ties.attributes), form)


def _name_nodes(file: File, ties: Ties, nodes: pd.DataFrame, form: str) -> Ties:
    """Take as ids the names that the user gave, where the format's own ids only count."""
    texts = {name: as_text(nodes[name]) for name in ("id", "name", "label") if name in nodes}
    usable = {name: ids for name, ids in texts.items() if ties.could_be_named(ids)}
    counters = form == "graphml" and all(re.fullmatch(r"n\d+", i) for i in texts.get("id", []))
    order = ("name", "label", "id") if counters or form == "gml" or "id" not in texts else ("id",)
    chosen = next((name for name in order if name in usable), None)
    if chosen is None:
        if len(nodes):
            file.note("the nodes have no distinct labels, so they are numbered from 1.")
        attributes = convert_text_columns(file, nodes.drop(columns="id", errors="ignore"), None)
        return replace(ties, labels="none", attributes=attributes)
    ids = usable.pop(chosen)
    if chosen != "id":
        file.note(f"nodes are named by their attribute {chosen!r}.")
    copies = [name for name, other in texts.items() if name == "id" or other.equals(ids)]
    attributes = convert_text_columns(file, nodes.drop(columns=copies), None)
    return replace(ties, ids=ids, attributes=attributes, aliases=list(usable.values()))


def _weights(file: File, edges: pd.DataFrame, wanted: str | int | None, form: str) -> np.ndarray:
    names = {name.lower(): name for name in edges.columns}
    if wanted is None:
        name = names.get("weight")
        if name is None and "value" in names and edges[names["value"]].dtype.kind in "if":
            name = names["value"]
    elif (name := names.get(str(wanted).lower())) is None and str(wanted).lower() != "none":
        raise file.error(
            f"its ties have no attribute {wanted!r}. Set the weight option to one of "
            f"{examples([*edges.columns, 'none'], 12)}."
        )
    if name is None:
        return np.ones(len(edges))
    file.note(f"ties are weighted by {name!r} (the weight option).")
    if edges[name].dtype.kind in "biuf":
        weights = edges[name].to_numpy(float)
    else:
        words = as_text(edges[name])
        weights = to_weights(words)
        if len(stray := words[np.isnan(weights) & (words != "")]):
            raise file.error(
                f"found the weight {examples(stray, 1)} in place of a number. Correct it, or set "
                "the weight option to none."
            )
        if file.counts:
            numeric = np.asarray(words.str.fullmatch(NUMBER), bool)
            weights[numeric] = exact_numbers(file, repr(name), list(words[numeric]), None)
    if file.counts and (absent := np.isnan(weights).sum()):
        tell = file.note if form == "gexf" else file.doubt  # GEXF defines 1 as the default
        tell(f"{name!r} is absent from {count(absent, 'tie')}, and is taken as 1 there.")
    return np.where(np.isnan(weights), 1.0, weights)


def _through_igraph(file: File, text: str, kind: str) -> Parts:
    igraph = require("igraph", f"Reading {kind} files")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "graph")
        path.write_text(text + "\n", encoding="utf-8", newline="\n")
        with file.parsing(kind), warnings.catch_warnings(record=True, action="always") as caught:
            try:
                graph = getattr(igraph.Graph, f"Read_{kind}")(str(path))
            except igraph.InternalError as error:
                raise ValueError(re.sub(r"^Error at \S+ ", "", str(error))) from None
    for message in dict.fromkeys(str(warning.message) for warning in caught or ()):
        if not re.search(r"graphics|entit|'id'", message, re.IGNORECASE):
            file.note("igraph reports: " + re.sub(r"\s*(Location:| at src/).*", "", message))
    nodes, edges = (
        pd.DataFrame({name: items[name] for name in items.attributes()}, index=range(len(items)))
        for items in (graph.vs, graph.es)
    )
    pairs = np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2)
    return nodes, pairs, edges, graph.is_directed()


def _from_networkx(graph: Any) -> Parts:
    defaults = graph.graph.get("node_default", {})
    rows = [{**defaults, **data, "id": node} for node, data in graph.nodes(data=True)]
    position = {node: index for index, node in enumerate(graph)}
    pairs = np.array([(position[u], position[v]) for u, v in graph.edges()], dtype=np.int64)
    defaults = graph.graph.get("edge_default", {})
    edges = pd.DataFrame(
        [defaults | data for *_, data in graph.edges(data=True)], range(len(pairs))
    )
    return pd.DataFrame(rows), pairs.reshape(-1, 2), edges, graph.is_directed()


def _gml(file: File, text: str) -> Parts:
    # igraph decodes only five entities, and networkx writes every accent as one.
    def unescape(entity: re.Match[str]) -> str:
        return html.escape(html.unescape(entity[0])).replace("&#x27;", "'")

    return _through_igraph(file, re.sub(r"&#?\w+;", unescape, text), "GML")


def _graphml(file: File, text: str) -> Parts:
    if re.search(r"<edge\b[^>]*\bdirected\s*=", text):
        file.note("the graph's default direction is used for every tie.")
    if len(re.findall(r"<graph[\s>]", text)) > 1:
        text = _flattened(file, text)
    # igraph reads a missing boolean as false, but a missing string as blank.
    boolean = r"""(attr\.type\s*=\s*["'])boolean"""
    keys = [key for key in re.findall(r"<key\b[^>]*>", text) if re.search(boolean, key)]
    flags = re.findall(r"""attr\.name\s*=\s*["']([^"']*)""", "".join(keys))
    text = re.sub(boolean, r"\1string", text)
    nodes, pairs, edges, directed = _through_igraph(file, text, "GraphML")
    nodes = nodes.replace("&#38;", "&", regex=True)  # igraph leaves this entity in node ids.
    for name in nodes.columns.intersection(flags):
        nodes[name] = to_weights(as_text(nodes[name]))
    return nodes, pairs, edges, directed


def _gexf(file: File, text: str) -> Parts:
    networkx = require("networkx", "Reading GEXF files")
    # networkx knows each version by one spelling of its namespace.
    namespace = r"https?:/+(?:www\.)?gexf\.net/1\.\d(?:draft)?"
    text = re.sub(namespace, "http://www.gexf.net/1.2draft", text)
    with file.parsing("GEXF"):
        if re.search(r"<edge\b[^>]*\stype\s*=", text):
            text = _one_direction(text)
        return _from_networkx(networkx.read_gexf(io.BytesIO(text.encode())))


def _children(parent: ElementTree.Element, name: str) -> list[ElementTree.Element]:
    return [child for child in parent if child.tag.rpartition("}")[2] == name]


def _flattened(file: File, text: str) -> str:
    """Nested GraphML as one graph. A node that only holds others becomes their attribute."""
    with file.parsing("GraphML"):
        root = ElementTree.fromstring(text)
        top, *further = _children(root, "graph")
    space = root.tag.removesuffix("graphml")
    ends = {edge.get(end) for edge in top.iter(f"{space}edge") for end in ("source", "target")}
    holders = [node for node in top.iter(f"{space}node") if _children(node, "graph")]
    for holder in holders:  # outer ones come first
        for inner in _children(holder, "graph"):
            holder.remove(inner)
            for node in _children(inner, "node"):
                ElementTree.SubElement(node, f"{space}data", key="_parent").text = holder.get("id")
            top.extend(_children(inner, "node") + _children(inner, "edge"))
    for holder in holders:
        if holder.get("id") not in ends:
            top.remove(holder)
    top[:] = _children(top, "node") + _children(top, "edge")
    if holders:
        key = {"id": "_parent", "for": "node", "attr.name": "parent", "attr.type": "string"}
        root.insert(0, ElementTree.Element(f"{space}key", key))
        file.note("nodes that hold other nodes are read as the attribute 'parent'.")
    if further:
        file.doubt("it holds several graphs, and only the first is read.")
    flat = ElementTree.tostring(root, "unicode")
    return re.sub(r"(</?|xmlns:)ns0:?", lambda found: found[1].removesuffix(":"), flat)


def _one_direction(text: str) -> str:
    """GEXF whose ties each have their own direction, as arcs alone or as edges alone."""
    root = ElementTree.fromstring(text)
    (graph,) = _children(root, "graph")
    default, holders = graph.get("defaultedgetype", "undirected"), _children(graph, "edges")
    edges = [
        (holder, edge, edge.attrib.pop("type", default)) for holder in holders for edge in holder
    ]
    directed = any(kind == "directed" for *_, kind in edges)
    graph.set("defaultedgetype", "directed" if directed else "undirected")
    for holder, edge, kind in edges if directed else ():
        if kind != "directed":
            back = {"source": edge.get("target", ""), "target": edge.get("source", "")}
            ElementTree.SubElement(holder, edge.tag, edge.attrib | back).extend(edge)
    return ElementTree.tostring(root, "unicode")
