"""Pajek's networks and projects. igraph stops without a word at much that such files hold."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..common.file import MAX_NODES, File
from ..common.layers import own_layers
from ..common.messages import count, examples
from ..common.modes import apart
from ..common.ties import Ties, numbering
from ..common.values import convert_text_columns
from .lines import tokens


@dataclass
class _Section:
    kind: str
    title: str
    lines: list[str] = field(default_factory=list)


def read_pajek(file: File, text: str, weighted: bool) -> Ties:
    sections = _sections(file, text)
    vertices, ties, vectors, owner = None, [], {}, None
    for section in sections:
        if section.kind in ("partition", "vector", "permutation", "cluster", "hierarchy"):
            owner = section
        elif section.kind == "network":
            owner = None
            if vertices is not None:
                file.doubt("it holds several networks, and only the first is read.")
                owner = section
        elif section.kind == "vertices" and owner is None and vertices is None:
            vertices = section
        elif section.kind == "vertices" and owner and owner.kind in ("partition", "vector"):
            name = re.sub(r"\.(clu|vec)$", "", owner.title.strip('" ')) or owner.kind
            vectors[name] = owner.kind, section.lines
        elif owner is None and section.kind != "vertices":
            ties.append(section)
    sizes = re.findall(r"\d{1,30}", vertices.title) if vertices else []
    if vertices is None or not sizes:
        raise file.error("it has no *Vertices line with the number of nodes. Export it again.")
    n = int(sizes[0])
    file.limit(n, MAX_NODES, "nodes")
    split = int(sizes[1]) if len(sizes) > 1 and int(sizes[1]) < n else 0
    if split and not file.two_mode:
        raise file.two_modes(f"{split:,} by {n - split:,}")
    file.limit(n, 1000 * len(text), "nodes for a file of its size")

    found = _ties(file, ties, n, split)
    found = apart(file, found, np.arange(n) >= split) if split else found
    if not weighted:
        found = replace(found, weight=np.ones(len(found.source)))
    return _named(file, found, _labels(file, vertices, n), _attributes(file, vectors, n))


def _sections(file: File, text: str) -> list[_Section]:
    sections = [_Section("", "")]
    known = "network vertices arcs edges arcslist edgeslist matrix partition vector permutation"
    for line in text.replace("\u00a0", " ").splitlines():
        if heading := re.match(r"\s*\*(\w*)(.*)", line):
            if heading[1].lower() not in [*known.split(), "cluster", "hierarchy"]:
                raise file.error(f"it has an unknown section '*{heading[1]}'. Export it again.")
            sections.append(_Section(heading[1].lower(), heading[2].strip()))
        elif line.strip() and not line.lstrip().startswith("%"):
            sections[-1].lines.append(line.strip())
    return sections[1:]


def _numbers(file: File, words: list[str], line: str) -> list[float]:
    try:
        return [float(word.replace(",", ".")) for word in words]
    except ValueError:
        raise file.error(
            f"the line {examples([line])} must start with a number, and hold one for each node. "
            "Correct it."
        ) from None


def _ties(file: File, sections: list[_Section], n: int, split: int) -> Ties:
    rows: list[tuple[float, float, float, bool, int]] = []
    relations: dict[str, tuple[int, str]] = {}  # by their numbers: their places and names

    def relation(number: str, name: str = "") -> int:
        return relations.setdefault(number, (len(relations), name or number))[0]

    for section in sections:
        both = section.kind.startswith("edges") and not split
        heading = re.match(r':\s*(\d+)\s*"?([^"]*)', section.title)
        own = (heading[1], heading[2].strip()) if heading else ("0", "")
        if heading:
            relation(*own)  # even if it has no ties
        if section.kind == "matrix":
            cells = _matrix(file, section, split or n, n - split)
            rows += [(i, j + split, x, False, relation(*own)) for i, j, x in cells]
            continue
        for line in section.lines:
            numbered = re.match(r"(\d+):\s*", line)
            layer = relation(numbered[1]) if numbered else relation(*own)
            words = line[numbered.end() if numbered else 0 :].split()
            if section.kind.endswith("list"):
                ends = [abs(end) for end in _numbers(file, words, line)]
                rows += [(ends[0], other, 1, both, layer) for other in ends[1:]]
                continue
            has_weight = len(words) > 2 and re.match(r"[-+.\d]", words[2])
            i, j, *weight = _numbers(file, [*words, "", ""][: 3 if has_weight else 2], line)
            rows.append((i, j, weight[0] if weight else 1, both, layer))
    table = np.array(rows, float).reshape(-1, 5)
    if not (np.isin(table[:, :2], np.arange(1, n + 1))).all():
        raise file.error(f"a tie names a node outside 1 to {n:,}. Correct it.")
    edges = table[:, 3] > 0
    if edges.any() and not edges.all():
        file.note(f"read {count(edges.sum(), 'edge')} among the arcs as arcs both ways.")
        table = np.vstack([table, table[edges][:, [1, 0, 2, 3, 4]]])
    for place, name in relations.values() if file.layer is not None else ():
        weights = table[table[:, 4] == place, 2]
        if weights.any() and (weights <= 0).all():
            file.note(f"every weight in {name!r} is negative, so their sign is dropped.")
            table[table[:, 4] == place, 2] = -weights
    source, target = table[:, :2].T.astype(np.int64) - 1
    ties = Ties(
        numbering(n), source, target, table[:, 2], "undirected" if edges.all() else "directed"
    )
    return own_layers(file, ties, table[:, 4], [name for _, name in relations.values()])


def _matrix(file: File, section: _Section, height: int, width: int) -> list[tuple[int, int, float]]:
    cells = [x for line in section.lines for x in _numbers(file, line.split(), line)]
    if len(cells) != height * width:
        raise file.error(f"its matrix needs {height:,} rows of {width:,}. Export it again.")
    return [(at // width + 1, at % width + 1, x) for at, x in enumerate(cells) if x]


def _labels(file: File, vertices: _Section, n: int) -> pd.Index:
    labels = numbering(n).to_numpy(object, copy=True)
    for line in vertices.lines:
        number, *rest = tokens(line, " \t") or [""]
        place = _numbers(file, [number], line)[0]
        if not (1 <= place <= n and place % 1 == 0):
            raise file.error(f"the line {examples([line])} names no node from 1 to {n:,}.")
        labels[int(place) - 1] = rest[0].strip() if rest else labels[int(place) - 1]
    return pd.Index(labels, dtype=str)


def _attributes(file: File, vectors: dict[str, tuple[str, list[str]]], n: int) -> pd.DataFrame:
    if skipped := [name for name, (_, lines) in vectors.items() if len(lines) != n]:
        file.note(f"skipped {examples(skipped)}, which are not about this network's {n:,} nodes.")
    kept = {name: lines for name, (_, lines) in vectors.items() if len(lines) == n}
    table = convert_text_columns(file, pd.DataFrame(kept, range(n), dtype=object), " ")
    return table.astype({name: "category" for name in kept if vectors[name][0] == "partition"})


def _named(file: File, ties: Ties, labels: pd.Index, attributes: pd.DataFrame) -> Ties:
    numbered = replace(ties, labels="none", attributes=attributes)
    if labels.equals(ties.ids):
        return numbered
    if ties.could_be_named(labels):
        return replace(ties, ids=labels, attributes=attributes, aliases=[ties.ids])
    file.note("the nodes have no distinct labels, so they are numbered from 1.")
    return replace(numbered, attributes=attributes.assign(name=labels))
