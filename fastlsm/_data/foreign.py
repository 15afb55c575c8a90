"""Tables from other libraries as DataFrames, with every digit of their whole numbers."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from .codecs import EXACT_INTEGERS


def exact_column(values: Sequence[Any]) -> pd.Series:
    """As `pd.Series`, which would round long ids to floats if one of them were missing."""
    column = pd.Series(values)
    if column.dtype.kind == "f" and (column.abs() >= EXACT_INTEGERS).any():
        as_given = pd.Series(values, dtype=object)
        if pd.api.types.infer_dtype(as_given.dropna()) == "integer":
            return as_given
    return column


def is_foreign(table: Any) -> bool:
    return _library(table) in ("polars", "pyarrow")


def from_foreign(table: Any) -> pd.DataFrame:
    """Column by column, since polars needs pyarrow to make a DataFrame itself."""
    import narwhals

    if _library(table) == "pyarrow":
        table = _arrow_table(table)
    frame: Any = narwhals.from_native(table, allow_series=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, narwhals.Series):
        frame = frame.to_frame()
    columns = {}
    for name in frame.columns:
        column = frame[name]
        if column.dtype in (narwhals.Categorical, narwhals.Enum):
            columns[name] = pd.Series(column.to_list()).astype("category")
        elif column.dtype.is_integer() and column.null_count():
            columns[name] = exact_column(column.to_list())
        elif column.dtype.is_numeric():
            columns[name] = pd.Series(column.to_numpy())
        else:
            columns[name] = pd.Series(column.to_list())
    return pd.DataFrame(columns)


def _library(table: Any) -> str:
    return type(table).__module__.partition(".")[0]


def _arrow_table(data: Any) -> Any:
    """An array, a batch of records or a stream of batches as a Table."""
    import pyarrow

    if not isinstance(data, pyarrow.Array | pyarrow.ChunkedArray):
        return pyarrow.table(data)
    if pyarrow.types.is_struct(data.type):
        return pyarrow.table(data.flatten(), names=[field.name for field in data.type])
    return pyarrow.table({"": data})
