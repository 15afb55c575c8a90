"""UCINET's DL files, in one mode or two."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from ..common.file import MAX_CELLS, MAX_NODES, File
from ..common.layers import own_layers
from ..common.messages import examples
from ..common.ties import Ties, numbering
from .lines import tokens

_HEADING = re.compile(
    r"(?i)\b(data|(?:(?:row|col(?:umn)?|level|matrix)\s+)?labels)\s*:|"
    r"\b(?:(?:row|col(?:umn)?|level|matrix)\s+)?labels\s+embedded\s*:?"
)
_LAYOUTS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf", "el1": "edgelist1"}
_LAYOUTS |= {"nl1": "nodelist1", "edgelist": "edgelist1", "nodelist": "nodelist1"}
_LAYOUTS |= {"el2": "edgelist2", "nl2": "nodelist2"}
# A setting ends a list of labels. Without its value, NC or Diagonal is a label like any other.
_SETTING_AFTER_LABELS = re.compile(
    r'(?i)"[^"]*"|(\b(?:n[mrc]?|format|diagonal)\s*=|\bdiagonal\s+(?:absent|present)\b|'
    r"\bformat\s+(?:fullmatrix|(?:upper|lower)half|(?:edge|node)list[12]?)\b)"
)

Rows = list[tuple[int, int, float, int]]  # row, column, value and relation


def read_dl(file: File, text: str, weighted: bool) -> Ties:
    text = text.replace("\u00a0", " ")
    start = re.search(r"(?i)\bdata\s*:", text)
    if start is None:
        raise file.error("it has no DATA: line. Export it again.")
    head, data = text[: start.end()], text[start.end() :]
    settings = _settings(head)
    layout = _LAYOUTS.get(layout := settings.get("format", "fm"), layout)
    rows, columns = (settings.get(name, settings.get("n", "")) for name in ("nr", "nc"))
    if (rows != columns or layout.endswith("2")) and not file.two_mode:
        raise file.two_modes(f"{rows} by {columns}")
    if not all(size.isdecimal() for size in (rows, columns, settings.get("nm", "1"))):
        raise file.error("it does not give the number of nodes, as N=. Export it again.")
    shape, layers = (int(rows), int(columns)), max(int(settings.get("nm", "1")), 1)
    file.limit(max(*shape, layers), min(MAX_NODES, 1000 * len(text)), "nodes or relations")

    two_modes = file.two_mode and not layout.endswith(("1", "half"))
    labels = _labels(file, head, shape, two_modes)
    embedded = _embedded(head, layout)
    if layout[:-1] in ("edgelist", "nodelist"):
        found = _lists(file, data, labels, embedded, layout.startswith("node"))
    elif layout == "fullmatrix" or (layout in ("upperhalf", "lowerhalf") and rows == columns):
        most = min(MAX_CELLS, 4 * len(text))
        file.limit(shape[0] * shape[1] * layers, most, "cells for a file of its size")
        cells = np.ones(shape, bool)
        cells = {"upperhalf": np.triu(cells), "lowerhalf": np.tril(cells)}.get(layout, cells)
        np.fill_diagonal(cells, two_modes or not settings.get("diagonal", "").startswith("a"))
        found = _matrices(file, tokens(data, " \t\n,"), labels, embedded, cells, layers)
    else:
        raise file.error(
            f"the layout {layout!r} is not read. Export it as FULLMATRIX or EDGELIST1."
        )
    source, target, weight, layer = np.array(found, float).reshape(-1, 4).T
    weight = weight if weighted else np.sign(np.abs(weight))
    if layout == "fullmatrix" and not (two_modes or embedded[1]):
        target = _column_nodes(file, labels[0], _listed(head, "col", shape[1]))[target.astype(int)]
    split, named = shape[0] * two_modes, [bool(own.places) for own in labels]
    ties = Ties(
        labels[0].ids().append(labels[1].ids()) if split else labels[0].ids(),
        source.astype(np.int64),
        target.astype(np.int64) + split,
        weight,
        "undirected" if "half" in layout else "directed",
        "names" if all(named) else "counters" if any(named) else "none",
        split=split,
    )
    layers = max(layers, int(layer.max(initial=0)) + 1)
    names = _listed(head, "level|matrix", layers)
    if file.layer is not None and names and len(names) != layers:
        file.doubt(f"it has {len(names):,} names for {layers:,} relations, so they are numbered.")
    return own_layers(file, ties, layer, names if len(names) == layers else list(numbering(layers)))


def _settings(head: str) -> dict[str, str]:
    """The first value of each, outside the lists of labels."""
    for _, start, end in reversed(_label_lists(head)):
        head = f"{head[:start]} {head[end:]}"
    found = re.findall(r"(?i)\b(n[mrc]?|format|diagonal)\b\s*=?\s*(\w+)", head)
    return {name.lower(): value.lower() for name, value in reversed(found)}


def _label_lists(head: str) -> list[tuple[str, int, int]]:
    """Each list's heading, and where in `head` its labels start and end."""
    lists = []
    for heading, following in pairwise(_HEADING.finditer(head)):
        if heading[1]:
            start, end = heading.end(), following.start()
            marks = _SETTING_AFTER_LABELS.finditer(head, start, end)
            lists.append((heading[1], start, next((m.start() for m in marks if m[1]), end)))
    return lists


def _labels(file: File, head: str, shape: tuple[int, int], two_modes: bool) -> "list[_Labels]":
    """Those of the rows and of the columns, which in one mode are one list."""
    rows = _Labels(file, shape[0], _listed(head, "|row" if two_modes else "|row|col", shape[0]))
    return [rows, _Labels(file, shape[1], _listed(head, "col", shape[1])) if two_modes else rows]


def _embedded(head: str, layout: str) -> list[bool]:
    """Whether the data hold the rows' labels, and the columns'. A list in one mode has both."""
    marks = re.findall(r"(?i)(row|col|level|matrix)?\w*\s*\blabels\s+embedded", head)
    kinds = {mark.lower() for mark in marks}
    embedded = ["" in kinds or own in kinds for own in ("row", "col")]
    return [any(embedded)] * 2 if layout.endswith("1") else embedded


def _column_nodes(file: File, rows: "_Labels", listed: list[str]) -> np.ndarray:
    """In one mode: the node that each column of a matrix stands for."""
    if not listed:
        return np.arange(rows.n)
    if sorted(label.lower() for label in listed) != sorted(rows.places):
        raise file.two_modes("its rows and columns have different labels")
    return np.array([rows.place(label, True) for label in listed])


def _listed(head: str, kinds: str, count: int) -> list[str]:
    """The first list of labels whose heading begins with one of `kinds`.

    Labels may hold spaces if each of the `count` has a line of its own.
    """
    for heading, start, end in _label_lists(head):
        if re.match(rf"(?i)({kinds})((?<=col)umn)?\s*labels$", heading):
            listed = head[start:end]
            words, lines = tokens(listed, " \t\n,"), tokens(listed.strip(), "\n")
            return list(map(str.strip, lines)) if len(words) != count == len(lines) else words
    return []


class _Labels:
    """The nodes' labels, listed beforehand or met in the data. DL ignores their letter case."""

    def __init__(self, file: File, n: int, listed: list[str]) -> None:
        self.file, self.n = file, n
        self.places: dict[str, tuple[int, str]] = {}
        for label in listed:
            self.place(label, True)
        if listed and len(self.places) != n:
            raise file.error(f"it needs {n:,} different labels. Export it again.")

    def place(self, word: str, is_label: bool) -> int:
        if is_label:
            place = self.places.setdefault(word.lower(), (len(self.places), word))[0]
        else:
            place = int(word) - 1 if word.isdecimal() else -1
        if not 0 <= place < self.n:
            raise self.file.error(f"{word[:60]!r} is not one of its {self.n:,} nodes. Correct it.")
        return place

    def ids(self) -> pd.Index:
        """Isolates that an embedded list never names are called by their numbers."""
        names = [label for _, label in self.places.values()]
        unnamed = [f"node {place + 1}" for place in range(len(names), self.n)]
        return pd.Index(names + unnamed, dtype=str) if names else numbering(self.n)


def _value(file: File, word: str) -> float:
    try:
        return np.nan if word.lower() in (".", "na") else float(word)
    except ValueError:
        raise file.error(f"found {examples([word])} in place of a number. Correct it.") from None


def _lists(
    file: File, data: str, labels: list[_Labels], embedded: list[bool], several: bool
) -> Rows:
    found, layer = [], 0
    for line in data.splitlines():
        words = tokens(line, " \t,")
        if not words or words[0] in ("!", "|"):  # these part one relation from the next
            layer += bool(words)
            continue
        first = labels[0].place(words[0], embedded[0])
        others = [labels[1].place(word, embedded[1]) for word in words[1 : None if several else 2]]
        weight = 1.0 if several or len(words) < 3 else _value(file, words[2])
        found += [(first, other, weight, layer) for other in others]
    return found


def _matrices(
    file: File,
    words: list[str],
    labels: list[_Labels],
    embedded: list[bool],
    cells: np.ndarray,
    layers: int,
) -> Rows:
    (height, width), found = cells.shape, []
    if len(words) != layers * (cells.sum() + height * embedded[0] + width * embedded[1]):
        raise file.error(
            f"its {len(words):,} values do not fill its matrix of {height:,} by {width:,}."
        )
    stream = iter(words)
    for layer in range(layers):
        columns = [labels[1].place(next(stream), True) if embedded[1] else j for j in range(width)]
        for row in range(height):
            source = labels[0].place(next(stream), True) if embedded[0] else row
            for column in np.flatnonzero(cells[row]):
                if (value := _value(file, next(stream))) != 0:
                    found.append((source, columns[column], value, layer))
    return found
