"""From a graph's nodes and ties, with their attributes, to Ties: one path for every format."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..common.file import File
from ..common.layers import layer_column, with_layers
from ..common.messages import count, examples
from ..common.modes import apart, marked_modes
from ..common.splits import check_splits, is_named_as_split, sample_rows
from ..common.subsets import rows_to_keep
from ..common.ties import Parts, Ties, numbering, only_counts
from ..common.values import NUMBER, as_text, convert_text_columns, exact_numbers, to_weights
from .graph_files import gexf_parts, gml_parts, graphml_parts
from .node_link import node_link_parts
from .typed_table import plain_cells

DRAWING = {"viz", "graphics", "labelgraphics"}
GEPHI_DRAWING = {"x", "y", "size", "r", "g", "b"}
UNKNOWN_TIE = "na"  # statnet's mark, which its exports to other formats keep
NAMING = ("name", "vertex.names", "label", "id")  # the attributes that name nodes, the best first
BOOKKEEPING = ("id", "key", "networkx_key", UNKNOWN_TIE, *DRAWING)  # among those of ties


def read_graph(file: File, text: str, form: str, weight: str | int | None) -> Ties:
    readers = {
        "gml": gml_parts,
        "graphml": graphml_parts,
        "gexf": gexf_parts,
        "json": node_link_parts,
    }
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
    return graph_ties(file, (nodes, pairs, edges, directed), form, weight)


def graph_ties(file: File, parts: Parts, form: str, weight: str | int | None) -> Ties:
    nodes, pairs, edges, directed = parts
    nodes = plain_cells(file, nodes, "node")
    # An unknown pair that has no attributes is unknown in every relation and every wave.
    is_bare = edges.drop(columns=UNKNOWN_TIE, errors="ignore").isna().all(axis=1).to_numpy()
    everywhere = marked_unknown(edges) & is_bare
    described = nodes, pairs[~everywhere], edges[~everywhere], directed
    ties = _with_unknown_pairs(_listed_ties(file, described, form, weight), pairs[everywhere])
    if (marked := marked_modes(file, nodes, pairs)) is None:
        return _name_nodes(file, ties, nodes, form)
    ties = apart(file, replace(ties, attributes=nodes.drop(columns=marked[0])), marked[1])
    return _name_nodes(file, ties, pd.DataFrame(ties.attributes), form)


def _listed_ties(file: File, parts: Parts, form: str, weight: str | int | None) -> Ties:
    """Those that the where option keeps, with their weights and relations, on numbered nodes."""
    nodes, pairs, edges, directed = parts
    if (kept := rows_to_keep(file, edges)) is not None:
        pairs, edges = pairs[kept], edges[kept]
    weight_name = weight_attribute(file, edges, weight)
    known = ~marked_unknown(edges)
    weights = np.full(len(edges), np.nan)
    weights[known] = 1 if weight_name is None else _weights(file, edges[known], weight_name, form)
    source, target = pairs.T
    ids = numbering(len(nodes))
    ties = Ties(ids, source, target, weights, "directed" if directed else "undirected")
    used = [weight_name, *BOOKKEEPING]
    if (place := layer_column(file, list(edges.columns))) is not None:
        ties = with_layers(file, ties, as_text(edges.iloc[:, place]))
        used.append(edges.columns[place])
    unused = edges.drop(columns=[name for name in edges.columns if name in used])
    if weight is None and weight_name is None:
        unused = _offer_weights(file, unused)
    rows = sample_rows(source)
    check_splits(file, source[rows], target[rows], dict(unused.iloc[rows].items()))
    return ties


def marked_unknown(edges: pd.DataFrame) -> np.ndarray:
    if UNKNOWN_TIE in edges:
        marks = to_weights(as_text(edges[UNKNOWN_TIE]))
        if np.isin(marks[~np.isnan(marks)], (0, 1)).all():
            return marks == 1
    return np.zeros(len(edges), bool)


def _with_unknown_pairs(ties: Ties, pairs: np.ndarray) -> Ties:
    relations = len(ties.layer_names)
    source, target = np.tile(pairs.T, max(relations, 1))
    layer = ties.layer
    if layer is not None:
        layer = np.append(layer, np.repeat(np.arange(relations), len(pairs)))
    return replace(
        ties,
        source=np.append(ties.source, source),
        target=np.append(ties.target, target),
        weight=np.append(ties.weight, np.full(len(source), np.nan)),
        layer=layer,
    )


def _name_nodes(file: File, ties: Ties, nodes: pd.DataFrame, form: str) -> Ties:
    """Take as ids the names that the user gave, where the format's own ids only count."""
    texts = {name: as_text(nodes[name]) for name in NAMING if name in nodes}
    usable = {name: ids for name, ids in texts.items() if ties.could_be_named(ids)}
    counters = form == "graphml" and all(re.fullmatch(r"n\d+", i) for i in texts.get("id", []))
    order = NAMING if counters or form in ("gml", "r") or "id" not in texts else ("id",)
    chosen = next((name for name in order if name in usable), None)
    format_ids = [] if form == "r" else ["id"]  # in R, it is an attribute like any other
    if chosen is None:
        if len(nodes):
            file.note("the nodes have no distinct labels, so they are numbered from 1.")
        attributes = nodes.drop(columns=format_ids, errors="ignore")
        return replace(ties, labels="none", attributes=convert_text_columns(file, attributes, None))
    ids = usable.pop(chosen)
    if chosen != "id":
        file.note(f"nodes are named by their attribute {chosen!r}.")
    copies = [name for name, other in texts.items() if name in format_ids or other.equals(ids)]
    attributes = convert_text_columns(file, nodes.drop(columns=copies), None)
    if form == "r" and chosen == "vertex.names" and not usable and only_counts(ids):
        ties = replace(ties, labels="counters")  # statnet's default
    return replace(ties, ids=ids, attributes=attributes, aliases=list(usable.values()))


def weight_attribute(file: File, edges: pd.DataFrame, wanted: str | int | None) -> str | None:
    names = {name.lower(): name for name in edges.columns}
    if wanted is None and file.needs_values and file.support.noun in names:
        return names[file.support.noun]
    if wanted is None:
        has_values = "value" in names and edges[names["value"]].dtype.kind in "if"
        return names.get("weight", names["value"] if has_values else None)
    if str(wanted).lower() not in (*names, "none"):
        raise file.error(
            f"its ties have no attribute {wanted!r}. Set the weight option to one of "
            f"{examples([*edges.columns, 'none'], 12)}."
        )
    return names.get(str(wanted).lower())


def _offer_weights(file: File, unused: pd.DataFrame) -> pd.DataFrame:
    """statnet has no usual name for weights. Returns the attributes that have drawn no doubt."""
    numeric = [
        name
        for name, cells in unused.items()
        if cells.dtype.kind in "if" and not is_named_as_split(name)
    ]
    if numeric and file.needs_values:
        raise file.error(
            f"its ties have numbers in {examples(numeric, 8)}. Set the weight option to the "
            f"attribute that holds the {file.support.noun}s."
        )
    amounts = [name for name in numeric if unused[name].max() > 1]
    if amounts and file.support.whole:
        file.doubt(
            f"every tie counts 1, though ties have numbers in {examples(amounts)}. Set the weight "
            "option to the counts, or to none."
        )
        return unused.drop(columns=amounts)
    if amounts:
        file.note(f"ignored the ties' numbers in {examples(amounts)} (the weight option).")
    return unused


def _weights(file: File, edges: pd.DataFrame, name: str, form: str) -> np.ndarray:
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
        if file.support.valued:
            numeric = np.asarray(words.str.fullmatch(NUMBER), bool)
            weights[numeric] = exact_numbers(file, repr(name), list(words[numeric]), None)
    if file.needs_values and form != "gexf":
        return weights  # an absent one is unknown
    if file.support.valued and (absent := np.isnan(weights).sum()):
        tell = file.note if form == "gexf" else file.doubt  # GEXF defines 1 as the default
        tell(f"{name!r} is absent from {count(absent, 'tie')}, and is taken as 1 there.")
    return np.where(np.isnan(weights), 1.0, weights)
