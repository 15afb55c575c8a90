"""The values in an R file. rdata parses it, and only what is asked for is converted.

Functions and environments are never looked into, so nothing in a file is executed.
"""

import bz2
import io
import lzma
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._optional import require
from ..common.file import MAX_BYTES, MAX_CELLS, File

_UNPACKERS = {b"BZh": bz2.BZ2File, b"\xfd7zXZ\x00": lzma.LZMAFile}  # gzip is already undone
_ATOMIC = ("LGL", "INT", "REAL", "STR")
_MARKED_ENCODINGS = {1 << 2: "latin-1", 1 << 3: "utf-8"}  # by the flags of a string


@dataclass(frozen=True)
class RValue:
    """A node of rdata's tree. `encoding` is that of the strings that do not mark their own."""

    node: Any
    encoding: str

    @cached_property
    def kind(self) -> str:
        """R's type, as rdata spells it: LGL, INT, REAL, STR, VEC for a list, and so on."""
        if not self._is_compact:
            return str(self.node.info.type.name)
        kinds = {"compact_intseq": "INT", "compact_realseq": "REAL", "deferred_string": "STR"}
        return kinds.get(self._compact_class) or self._wrapped.kind

    @property
    def is_atomic(self) -> bool:
        return self.kind in _ATOMIC

    @cached_property
    def attributes(self) -> "dict[str, RValue]":
        listed = self.node.value[2] if self._is_compact else self.node.attributes
        return {} if listed is None else dict(self._child(listed).members())

    def attribute(self, name: str) -> list[Any]:
        """The values of an attribute, or none if it is absent."""
        found = self.attributes.get(name)
        return found.values().tolist() if found is not None and found.is_atomic else []

    @property
    def classes(self) -> list[str]:
        return self.attribute("class")

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(int, self.attribute("dim")))

    def elements(self) -> "list[RValue]":
        """Those of a list, or none for any other value."""
        if self.kind != "VEC":
            return []
        return (
            self._wrapped.elements() if self._is_compact else [*map(self._child, self.node.value)]
        )

    def members(self) -> "list[tuple[str, RValue]]":
        """The elements of a list or a workspace by name, or else by number as R counts."""
        names, elements = [], []
        link = self
        while link.kind == "LIST":
            names.append("" if link.node.tag is None else link._child(link.node.tag)._symbol)
            elements.append(link._child(link.node.value[0]))
            link = link._child(link.node.value[1])
        if self.kind == "VEC":
            elements = self.elements()
            names = self.attribute("names") or [""] * len(elements)
        numbered = enumerate(zip(names, elements, strict=True), 1)
        return [(name or str(number), element) for number, (name, element) in numbered]

    def values(self) -> np.ndarray:
        """An atomic vector as stored: floats with NaN for NA, or strings with None."""
        if self._is_compact:
            return self._expanded()
        if self.kind == "STR":
            return np.array([self._text(string) for string in self.node.value], object)
        if not self.is_atomic:
            raise ValueError(f"found R's type {self.kind} in place of a vector")
        stored = self.node.value.astype(float)
        return np.ma.filled(stored, np.nan)

    def column(self) -> np.ndarray | pd.Categorical:
        """An atomic vector as R shows it, without the codes that SPSS declared missing."""
        values = self.values()
        if not self.attributes:
            return values
        if "factor" in self.classes:
            levels = self.attribute("levels")
            words = np.array([None, *levels], object)[np.nan_to_num(values).astype(int)]
            known = pd.Index(levels).dropna().unique()
            return pd.Categorical(words, known, ordered="ordered" in self.classes)
        if "integer64" in self.classes:  # bit64 keeps each in the bits of a double
            whole = self.node.value.view(np.int64)
            return np.where(whole == np.iinfo(np.int64).min, np.array(None), whole.astype(object))
        column = pd.Series(values)
        declared = column.isin(self.attribute("na_values"))
        if bounds := self.attribute("na_range"):
            declared |= column.between(*bounds)
        return column.mask(declared).to_numpy()

    @property
    def value_labels(self) -> dict[Any, str]:
        """The meanings of its codes, as haven keeps them."""
        if "labels" not in self.attributes or not any("labelled" in c for c in self.classes):
            return {}
        labels = self.attributes["labels"]
        return dict(zip(labels.values().tolist(), labels.attribute("names"), strict=False))

    def _child(self, node: Any) -> "RValue":
        return RValue(node.referenced_object or node, self.encoding)

    @property
    def _symbol(self) -> str:
        return self._text(self.node.value) or ""

    def _text(self, string: Any) -> str | None:
        if string.value is None:
            return None
        marked = (name for flag, name in _MARKED_ENCODINGS.items() if string.info.gp & flag)
        try:
            return str(string.value.decode(next(marked, self.encoding)))
        except (UnicodeError, LookupError):  # before version 3, a file did not name its encoding
            return str(string.value.decode("cp1252"))

    # R stores some vectors as a recipe (ALTREP): a class, a state and the attributes. rdata's own
    # expansion shortens a falling sequence, and spells NA as a word.

    @property
    def _is_compact(self) -> bool:
        return bool(self.node.info.type.name == "ALTREP")

    @property
    def _compact_class(self) -> str:
        return self._child(self.node.value[0]).members()[0][1]._symbol

    @property
    def _wrapped(self) -> "RValue":
        state = self._child(self.node.value[1])
        return state.members()[0][1] if state.kind == "LIST" else state

    def _expanded(self) -> np.ndarray:
        values = self._wrapped.values()
        if self._compact_class.startswith("compact_"):
            length, first, step = values
            if length > MAX_CELLS:
                raise ValueError(f"a sequence exceeds the limit of {MAX_CELLS:,} cells")
            return first + step * np.arange(int(length))
        if self._compact_class == "deferred_string":
            return np.array([None if np.isnan(x) else f"{x:.15g}" for x in values], object)
        return values


def load(file: File, data: bytes) -> RValue:
    """The value that saveRDS wrote, or the list of those that save did."""
    parser = require("rdata", "Reading R files").parser
    for magic, unpacker in _UNPACKERS.items():
        if data.startswith(magic):
            with file.parsing("R data"):
                data = unpacker(io.BytesIO(data)).read(MAX_BYTES + 1)
            file.limit(len(data), MAX_BYTES, "unpacked bytes")
    with file.parsing("R data"), warnings.catch_warnings(action="ignore"):
        try:
            parsed = parser.parse_data(data, expand_altrep=False)
        except (NotImplementedError, ValueError):
            from .r_parser import parse_leniently

            parsed = parse_leniently(data)
    return RValue(parsed.object, file.encoding or parsed.extra.encoding or "utf-8")
