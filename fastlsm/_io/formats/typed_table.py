"""Tables from formats whose columns have types, and what they know besides their cells."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from ..._data.codecs import EXACT_INTEGERS
from ..._data.foreign import exact_column
from ..common.file import File
from ..common.messages import examples


@dataclass(frozen=True)
class TypedTable:
    frame: pd.DataFrame
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)  # by column, then code
    row_labels: str | None = None  # the column that holds an unnamed index, or R's row names

    def with_row_labels(self, labels: pd.Index, name: str) -> "TypedTable":
        while name in self.frame.columns:
            name += "_"
        frame = self.frame.reset_index(drop=True)
        frame.insert(0, name, labels)
        return replace(self, frame=frame, row_labels=name)

    def without_row_labels(self) -> "TypedTable":
        if self.row_labels is None:
            return self
        return replace(self, frame=self.frame.drop(columns=self.row_labels), row_labels=None)


def exact_frame(records: list[dict[str, Any]]) -> pd.DataFrame:
    """One row a record. A record that lacks a long id does not turn the others into floats."""
    names = dict.fromkeys(name for record in records for name in record)
    columns = {name: exact_column([record.get(name) for record in records]) for name in names}
    return pd.DataFrame(columns, range(len(records)))


def plain_cells(file: File, frame: pd.DataFrame, unit: str = "row") -> pd.DataFrame:
    """Without the columns that hold lists, and with whole numbers too long for a float as text."""
    nested = [
        name
        for name, column in frame.items()
        if column.dtype == object and not all(map(pd.api.types.is_scalar, column))
    ]
    if nested:
        file.note(f"dropped {examples(nested)}, which have several values a {unit}.")
    frame = frame.drop(columns=nested)
    for name in [name for name, column in frame.items() if _has_long_numbers(column)]:
        file.note(f"column {name!r} is kept as text, so that its long numbers lose no digit.")
        frame[name] = frame[name].astype(object).map(str, na_action="ignore")
    return frame


def _has_long_numbers(column: pd.Series) -> bool:
    if column.dtype.kind not in "iuO" or isinstance(column.dtype, pd.CategoricalDtype):
        return False
    known = column.dropna()
    if known.empty or pd.api.types.infer_dtype(known) not in ("integer", "decimal"):
        return False
    return bool(max(int(known.max()), -int(known.min())) >= EXACT_INTEGERS)
