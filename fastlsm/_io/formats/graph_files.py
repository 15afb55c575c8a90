"""The nodes and ties of GML, GraphML and GEXF files, through igraph and networkx."""

import html
import io
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from ..._data.foreign import exact_column
from ..._optional import require
from ..common.file import File
from ..common.ties import Parts
from ..common.values import as_text, to_weights
from .typed_table import exact_frame

_LONG_NUMBER = r"-?[0-9]{16,}"  # a float may round it
# Types of GEXF 1.3 that networkx lacks. Any other, such as a list or a date, is read as text.
_GEXF_NUMBERS = {"byte": "long", "short": "long", "int": "long", "biginteger": "long"}
_GEXF_NUMBERS |= {"bigdecimal": "double"}
_GEXF_KNOWN = ("integer", "long", "float", "double", "boolean", "string", "liststring", "anyURI")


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
    edges = exact_frame([defaults | data for *_, data in graph.edges(data=True)])
    return exact_frame(rows), pairs.reshape(-1, 2), edges, graph.is_directed()


def gml_parts(file: File, text: str) -> Parts:
    # igraph decodes only five entities, and networkx writes every accent as one.
    def unescape(entity: re.Match[str]) -> str:
        return html.escape(html.unescape(entity[0])).replace("&#x27;", "'")

    def quote(found: re.Match[str]) -> str:
        name, number = found.groups()
        return found[0] if name in (None, "id", "source", "target") else f'{name} "{number}"'

    if re.search(_LONG_NUMBER, text):
        text = re.sub(rf'"[^"]*"|\b([A-Za-z]\w*)\s+({_LONG_NUMBER})(?=[\s\]])', quote, text)
    return _through_igraph(file, re.sub(r"&#?\w+;", unescape, text), "GML")


def graphml_parts(file: File, text: str) -> Parts:
    text = _plain_xml(file, text)
    if re.search(r"<edge\b[^>]*\bdirected\s*=", text):
        file.note("the graph's default direction is used for every tie.")
    if len(re.findall(r"<graph[\s>]", text)) > 1:
        text = _flattened(file, text)
    # igraph reads a missing boolean as false, and a whole number as a float. Text it keeps.
    text, flags = _declared_as_text(text, "boolean")
    integers: list[str] = []
    if re.search(rf">\s*{_LONG_NUMBER}\s*<", text):
        text, integers = _declared_as_text(text, "long|int")
    nodes, pairs, edges, directed = _through_igraph(file, text, "GraphML")
    nodes = nodes.replace("&#38;", "&", regex=True)  # igraph leaves this entity in node ids.
    for table in (nodes, edges):
        for name in table.columns.intersection(integers):
            words = as_text(table[name])
            if words.str.fullmatch("-?[0-9]*").all():
                table[name] = exact_column([int(word) if word else np.nan for word in words])
            else:
                table[name] = to_weights(words)
    for name in nodes.columns.intersection(flags):
        nodes[name] = to_weights(as_text(nodes[name]))
    return nodes, pairs, edges, directed


def _declared_as_text(text: str, types: str) -> tuple[str, list[str]]:
    """GraphML whose attributes of these types are strings, and their names."""
    declaration = rf"""(attr\.type\s*=\s*["'])(?:{types})"""
    keys = [key for key in re.findall(r"<key\b[^>]*>", text) if re.search(declaration, key)]
    names = re.findall(r"""attr\.name\s*=\s*["']([^"']*)""", "".join(keys))
    return re.sub(declaration, r"\1string", text), list(map(html.unescape, names))


def gexf_parts(file: File, text: str) -> Parts:
    def known_type(found: re.Match[str]) -> str:
        start, kind = found.groups()
        return start + (kind if kind in _GEXF_KNOWN else _GEXF_NUMBERS.get(kind.lower(), "string"))

    networkx = require("networkx", "Reading GEXF files")
    # networkx knows each version by one spelling of its namespace.
    namespace = r"https?:/+(?:www\.)?gexf\.net/1\.\d(?:draft)?"
    text = re.sub(namespace, "http://www.gexf.net/1.2draft", _plain_xml(file, text))
    text = re.sub(r"""(<attribute\s[^>]*?\btype\s*=\s*["'])(\w+)""", known_type, text)
    with file.parsing("GEXF"):
        if re.search(r"<edge\b[^>]*\stype\s*=", text):
            text = _one_direction(text)
        return _from_networkx(networkx.read_gexf(io.BytesIO(text.encode())))


def _plain_xml(file: File, text: str) -> str:
    """Without its declaration, whose encoding no longer holds."""
    if "<!ENTITY" in text:
        raise file.error("it defines XML entities, which are not read. Export it without them.")
    return re.sub(r"\A\s*<\?xml[^>]*\?>", "", text)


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
