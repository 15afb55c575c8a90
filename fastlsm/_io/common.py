"""What the readers share: limits, one file's options, and the ties as a file lists them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from .missing import Missing
from .where import Where

MAX_BYTES = 2_000_000_000
MAX_NODES = 20_000_000
MAX_CELLS = 500_000_000


@dataclass(frozen=True)
class File:
    """A path, the options that say how to read it, and the lists that collect what to tell."""

    path: Path
    notes: list[str]
    doubts: list[str]
    missing: Missing
    prefix: str = ""
    format: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    sheet: str | int | None = None
    directed: bool = False
    two_mode: bool = False
    counts: bool = False  # whether the weights are to be kept
    layer: str | int | None = None  # True asks for the file's own relations
    where: Where = field(default_factory=Where)

    def option(self, name: str) -> str:
        return f"the {self.prefix}{name} option"

    @property
    def format_option(self) -> str:
        return self.option("format" if self.prefix else "file_format")

    def note(self, text: str) -> None:
        self.notes.append(f"{self.path.name}: {text}")

    def doubt(self, text: str) -> None:
        """For a guess that would change the result if it were wrong, and well might be."""
        self.doubts.append(f"{self.path.name}: {text}")

    def quietly(self) -> "File":
        """For a trial reading, whose notes and doubts are thrown away."""
        return replace(self, notes=[], doubts=[])

    def two_modes(self, shape: str) -> ValueError:
        return self.error(f"it is a two-mode network ({shape}). Set the two_mode option.")

    def error(self, text: str) -> ValueError:
        return ValueError(f"{self.path.name}: {text}")

    def limit(self, amount: int, most: int, unit: str) -> None:
        if amount > most:
            raise self.error(f"it exceeds the limit of {most:,} {unit}. Use a part of the data.")

    @contextmanager
    def parsing(self, kind: str) -> Iterator[None]:
        """Turn whatever another library's parser raises into one plain message."""
        try:
            yield
        except (ImportError, MemoryError):
            raise
        except Exception as error:
            cause = " ".join(str(error).split()).partition(" -- ")[0][:200].rstrip(".")
            raise self.error(
                f"it cannot be read as {kind} ({cause or type(error).__name__}). Export it "
                f"again, or set {self.format_option} if it is in another format."
            ) from None


@dataclass(frozen=True)
class Ties:
    """Ties before loops, repeats and direction are dealt with.

    `source` and `target` are positions in `ids`, and a NaN weight is an unknown tie. `labels`
    is "counters" where the file's ids only count the nodes, and "none" where it has no ids.
    `aliases` are other ids that a node table may use. A `survey` had one row a respondent.
    In two modes, the first `split` nodes are the rows, and every source is one of them.
    With several relations, `layer` holds each tie's place in `layer_names`.
    """

    ids: pd.Index
    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    kind: Literal["list", "matrix", "directed", "undirected"]
    labels: Literal["names", "counters", "none"] = "names"
    attributes: pd.DataFrame | None = None
    aliases: list[pd.Index] = field(default_factory=list)
    survey: bool = False
    split: int = 0
    layer: np.ndarray | None = None
    layer_names: tuple[str, ...] = ()

    @property
    def is_unweighted(self) -> bool:
        """Whether the weights are a single 1, broadcast so that they take no memory."""
        return self.weight.strides == (0,)

    def could_be_named(self, labels: pd.Index) -> bool:
        """Whether `labels` tell the nodes of each mode apart."""
        modes = labels[: self.split], labels[self.split :]
        return "" not in labels and all(mode.is_unique for mode in modes)

    def select(self, kept: np.ndarray) -> "Ties":
        """Some of the ties, on all the nodes."""
        source, target = self.source[kept], self.target[kept]
        weight = self.weight[: len(source)] if self.is_unweighted else self.weight[kept]
        layer = None if self.layer is None else self.layer[kept]
        return replace(self, source=source, target=target, weight=weight, layer=layer)

    def relation(self, place: int) -> "Ties":
        """The ties of one layer, on all the nodes."""
        return replace(self.select(np.asarray(self.layer) == place), layer=None)

    def nodes(self, kept: np.ndarray | slice) -> "Ties":
        """Some of the nodes, with no ties."""
        ids, none = self.ids[kept], np.empty(0, np.int32)
        table = None if self.attributes is None else self.attributes.iloc[kept]
        worded = self.labels == "counters" and not only_counts(ids)
        return Ties(
            ids, none, none, np.empty(0), self.kind, "names" if worded else self.labels,
            table if table is None else table.reset_index(drop=True),
            [alias[kept] for alias in self.aliases],
        )  # fmt: skip


# Node attributes, (m, 2) node positions, tie attributes, and whether the file is marked directed.
Parts = tuple[pd.DataFrame, np.ndarray, pd.DataFrame, bool]


def tokens(text: str, separators: str) -> list[str]:
    """The words between `separators`. A word in double quotes may hold them."""
    return [quoted or bare for quoted, bare in re.findall(f'"([^"]*)"|([^{separators}]+)', text)]


def numbering(n: int) -> pd.Index:
    return pd.RangeIndex(1, n + 1).astype(str)


def without_prefix(ids: pd.Index) -> pd.Index:
    """The numbers alone, if the ids are one word and a number, as V1 and id1 are."""
    prefix = re.match(r"\D*", ids[0])[0] if len(ids) else ""  # type: ignore[index]
    if prefix and ids.str.fullmatch(re.escape(prefix) + "[0-9]+").all():
        return ids.str.removeprefix(prefix)
    return ids


def only_counts(ids: pd.Index) -> bool:
    """Whether these are 1, 2, ... or 0, 1, ..., after a prefix that they share."""
    digits = list(without_prefix(ids))
    return any(digits == [str(start + i) for i in range(len(ids))] for start in (0, 1))


def count(number: int | np.integer, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def examples(values: Iterable[object], most: int = 4) -> str:
    shown = [repr(str(value)[:60]) for value in islice(values, most + 1)]
    return ", ".join(shown[:most]) + (" and more" if len(shown) > most else "")
