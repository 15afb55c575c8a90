"""The files of statistical packages, through their own libraries. Nothing in them is executed."""

import io
import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse as sp

from .._data.oddities import stray_words
from .._optional import require
from .common import File, Ties, examples
from .matrix import sparse_ties

TABLE_FORMATS = ("stata", "parquet", "spss", "r")
_FACEBOOK100 = ["status", "gender", "major", "minor", "dormitory", "year", "high_school"]


def read_typed_table(file: File, data: bytes, form: str) -> pd.DataFrame:
    """A matrix from R comes as a table with its row names first."""
    readers = {"stata": _stata, "parquet": _parquet, "spss": _spss, "r": _r}
    with warnings.catch_warnings(action="ignore"):
        frame = readers[form](file, data)
    nested = [
        name
        for name, column in frame.items()
        if column.dtype == object and not all(map(pd.api.types.is_scalar, column))
    ]
    if nested:
        file.note(f"dropped {examples(nested)}, which have several values a row.")
    return frame.drop(columns=nested).rename(columns=str)


def _parquet(file: File, data: bytes) -> pd.DataFrame:
    require("pyarrow", "Reading Parquet files")
    with file.parsing("Parquet"):
        frame = pd.read_parquet(io.BytesIO(data))
    if frame.index.name is not None or not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(drop=frame.index.name in frame.columns)
    return frame


def _stata(file: File, data: bytes) -> pd.DataFrame:
    with file.parsing("Stata"), pd.io.stata.StataReader(io.BytesIO(data)) as reader:
        frame, sets = reader.read(convert_categoricals=False), reader.value_labels()
        names = dict(zip(frame.columns, reader._lbllist, strict=True))  # it has no public form
    return _labelled(
        file, frame, {column: sets[name] for column, name in names.items() if name in sets}
    )


def _spss(file: File, data: bytes) -> pd.DataFrame:
    pyreadstat = require("pyreadstat", "Reading SPSS files")
    with file.parsing("SPSS"):
        frame, meta = pyreadstat.read_sav(io.BytesIO(data))  # declared missing values become NaN
    return _labelled(file, frame, meta.variable_value_labels)


def _labelled(file: File, frame: pd.DataFrame, labels: dict[str, dict[Any, str]]) -> pd.DataFrame:
    """Value labels make a category, unless only codes such as 98 and 99 have them."""
    for name, meanings in labels.items():
        column = frame[name].mask(file.missing.mask(frame[name], [name]))
        counts = column.value_counts().sort_index()
        words = {value: meanings.get(value, value) for value in counts.index}
        tally = counts.groupby([str(word) for word in words.values()]).sum().to_dict()
        if declined := stray_words(tally, lambda word: re.fullmatch(r"-?[\d.]+", word)):
            coded = [value for value, word in words.items() if str(word) in declined]
            frame[name] = column.mask(column.isin(coded))
            file.doubt(
                f"column {name!r} holds numbers, and its labelled values {examples(declined)} are "
                "read as missing."
            )
        elif sum(value in meanings for value in words) * 2 >= len(words):
            levels = list(dict.fromkeys(words.values()))
            frame[name] = pd.Categorical(column.map(words), levels, ordered=True)
    return frame


def _r(file: File, data: bytes) -> pd.DataFrame:
    rdata = require("rdata", "Reading R files")
    with file.parsing("R data"):
        single = file.path.name.lower().endswith(".rds")
        parsed = rdata.parser.parse_data(data, extension=".rds" if single else ".rda")
        found = _flattened(rdata.conversion.convert(parsed), "")
    tables = {name: _as_frame(x) for name, x in found.items() if len(getattr(x, "shape", ())) == 2}
    is_square = {name: len(set(found[name].shape)) == 1 for name in tables}
    likely = [name for name in tables if is_square[name] != bool(file.prefix)]
    return tables[_choose(file, list(tables), likely)]


def _flattened(value: Any, name: str) -> dict[str, Any]:
    """The members of nested lists, and the slices of a three-way array, each by its path."""
    if isinstance(value, dict):
        parts = {str(key): part for key, part in value.items()}
    elif len(getattr(value, "shape", ())) == 3:
        labels = (
            value.coords[value.dims[2]].values
            if hasattr(value, "dims")
            else range(1, value.shape[2] + 1)
        )
        parts = {str(label): value[:, :, index] for index, label in enumerate(labels)}
    else:
        return {name: value}
    paths = (_flattened(part, f"{name}${key}".lstrip("$")) for key, part in parts.items())
    return {path: member for members in paths for path, member in members.items()}


def _as_frame(value: Any) -> pd.DataFrame:
    frame = value.to_pandas() if hasattr(value, "to_pandas") else pd.DataFrame(value)
    numbered = frame.index.astype(str).isin(np.arange(len(frame) + 1).astype(str)).all()
    frame = frame.astype({name: float for name, kind in frame.dtypes.items() if kind.kind in "bi"})
    if numbered and (isinstance(value, pd.DataFrame) or isinstance(frame.columns, pd.RangeIndex)):
        return frame.reset_index(drop=True)
    return frame.rename_axis(index="", columns=None).reset_index()


def _choose(file: File, names: list[str], likely: list[str]) -> str:
    """Which of a file's objects to read. The sheet option names it."""
    if file.sheet is not None:
        likely = [name for name in names if name == str(file.sheet)]
    elif not likely:
        likely = names
    if not names:
        raise file.error("it holds no table or matrix. Save one, or export it as CSV.")
    if len(likely) != 1:
        raise file.error(f"set {file.option('sheet')} to the one to read: {examples(names, 20)}.")
    if len(names) > 1:
        file.note(f"read {likely[0]!r} of {examples(names)} ({file.option('sheet')}).")
    return likely[0]


def read_matlab(file: File, data: bytes) -> Ties:
    """Its square matrix is the network, and any other array with a row a node holds covariates."""
    with file.parsing("a MATLAB file of version 7.2 or earlier"):
        saved = scipy.io.loadmat(io.BytesIO(data))
        arrays = {
            name: value
            for name, value in saved.items()
            if len(getattr(value, "shape", ())) == 2 and value.dtype.kind in "biuf"
        }
        for value in filter(sp.issparse, arrays.values()):
            value.tocsc().check_format(full_check=True)
    square = [name for name, value in arrays.items() if value.shape[0] == value.shape[1] > 1]
    if file.two_mode:
        likely = [name for name, value in arrays.items() if sp.issparse(value)]
        return sparse_ties(file, arrays[_choose(file, list(arrays), likely)])
    chosen = _choose(file, list(arrays), square)
    ties, columns = sparse_ties(file, arrays[chosen]), dict[str, Any]()
    for name, value in arrays.items():
        value = value.T if value.shape == (1, len(ties.ids)) else value
        if name in square or value.shape[0] != len(ties.ids):
            continue
        table = pd.DataFrame(value.toarray() if sp.issparse(value) else value)
        if name == "local_info" and table.shape[1] == len(_FACEBOOK100):
            file.note(
                "'local_info' is read in Facebook100's layout: categories, with 0 for missing."
            )
            columns |= dict(
                table.mask(table == 0).astype("category").set_axis(_FACEBOOK100, axis=1)
            )
        else:
            columns |= {f"{name}_{c + 1}" if table.shape[1] > 1 else name: table[c] for c in table}
    return replace(ties, attributes=pd.DataFrame(columns, range(len(ties.ids))))
