"""UCINET's DL files, in each of their one-mode layouts."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from .common import MAX_CELLS, MAX_NODES, File, Ties, examples, numbering, tokens

_HEADING = re.compile(
    r"(?i)\b(data|(?:(?:row|col(?:umn)?|level|matrix)\s+)?labels)\s*:|"
    r"\b(?:(?:row|col(?:umn)?|level|matrix)\s+)?labels\s+embedded\s*:?"
)
_LAYOUTS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf", "el1": "edgelist1"}
_LAYOUTS |= {"nl1": "nodelist1", "edgelist": "edgelist1", "nodelist": "nodelist1"}

Rows = list[tuple[int, int, float]]


def read_dl(file: File, text: str, weighted: bool) -> Ties:
    start = re.search(r"(?i)\bdata\s*:", text)
    if start is None:
        raise file.error("it has no DATA: line. Export it again.")
    head, data = text[: start.end()], text[start.end() :]
    settings = {
        name.lower(): value.lower()
        for name, value in re.findall(r"(?i)\b(n[mrc]?|format|diagonal)\b\s*=?\s*(\w+)", head)[::-1]
    }
    layout = _LAYOUTS.get(layout := settings.get("format", "fm"), layout)
    rows, columns = (settings.get(name, settings.get("n", "")) for name in ("nr", "nc"))
    if rows != columns or layout.endswith("2"):
        raise file.two_modes(f"{rows} by {columns}")
    if not (rows.isdecimal() and settings.get("nm", "1").isdecimal()):
        raise file.error("it does not give the number of nodes, as N=. Export it again.")
    n, layers = int(rows), max(int(settings.get("nm", "1")), 1)
    file.limit(n, min(MAX_NODES, 1000 * len(text)), "nodes")

    labels = _Labels(file, n, _listed_labels(head))
    embedded = re.search(r"(?i)labels\s+embedded", head) is not None
    if layout in ("edgelist1", "nodelist1"):
        found = _lists(file, data, labels, embedded, layout == "nodelist1")
    elif layout in ("fullmatrix", "upperhalf", "lowerhalf"):
        file.limit(n * n * layers, min(MAX_CELLS, 4 * len(text)), "cells for a file of its size")
        cells = np.ones((n, n), bool)
        cells = {"upperhalf": np.triu(cells), "lowerhalf": np.tril(cells)}.get(layout, cells)
        np.fill_diagonal(cells, not settings.get("diagonal", "").startswith("a"))
        found = _matrices(file, tokens(data, " \t\n,"), labels, embedded, cells, layers)
    else:
        raise file.error(
            f"the layout {layout!r} is not read. Export it as FULLMATRIX or EDGELIST1."
        )
    source, target, weight = np.array(found, float).reshape(-1, 3).T
    if layers > 1:
        file.doubt(f"its {layers} relations are merged: a tie in any of them counts.")
    weight = weight if weighted else np.where(weight == 0, 0, 1.0)
    given = labels.ids(), source.astype(np.int64), target.astype(np.int64), weight
    return Ties(
        *given,
        "undirected" if "half" in layout else "directed",
        "names" if labels.places else "none",
    )


def _listed_labels(head: str) -> list[str]:
    headings = list(_HEADING.finditer(head))
    for heading, following in pairwise(headings):
        if re.match(r"(?i)(row\s+|col\w*\s+)?labels$", heading[1] or ""):
            listed = re.split(r"(?i)\bformat\s*=", head[heading.end() : following.start()])[0]
            return tokens(listed, " \t\n,")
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


def _lists(file: File, data: str, labels: _Labels, embedded: bool, several: bool) -> Rows:
    found = []
    for line in data.splitlines():
        words = tokens(line, " \t,")
        if not words or words[0] in ("!", "|"):  # these part one relation from the next
            continue
        first, *others = (
            labels.place(word, embedded) for word in (words if several else words[:2])
        )
        weight = 1.0 if several or len(words) < 3 else _value(file, words[2])
        found += [(first, other, weight) for other in others]
    return found


def _matrices(
    file: File, words: list[str], labels: _Labels, embedded: bool, cells: np.ndarray, layers: int
) -> Rows:
    n, found = len(cells), []
    if len(words) != layers * (cells.sum() + 2 * n * embedded):
        raise file.error(
            f"it has {len(words):,} values, which do not fill its matrix of {n:,} nodes."
        )
    stream = iter(words)
    for _ in range(layers):
        columns = [labels.place(next(stream), True) for _ in range(n)] if embedded else range(n)
        for row in range(n):
            source = labels.place(next(stream), True) if embedded else row
            for column in np.flatnonzero(cells[row]):
                if (value := _value(file, next(stream))) != 0:
                    found.append((source, columns[column], value))
    return found
