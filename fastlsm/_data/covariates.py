"""From a table, an array or a sparse matrix of covariates to a Design."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_integer
from scipy import sparse

from .._kernels.columns import compress_dense, power_sums
from .._limits import KINDS, require_choice
from .codecs import ZERO_ONE, Codec, as_numbers, level_codes
from .design import Design
from .entries import is_sparse_table, numeric_matrix
from .foreign import from_foreign, is_foreign
from .inference import learn
from .labels import as_index, is_default, listing, locate, match, require_unique
from .oddities import suspect_codes

CELLS_AT_ONCE = 1 << 22

Cells = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Encoding:
    """The codecs of all covariates. Columns of zeros and ones, which may be many, need none."""

    count: int
    labels: pd.Index | None
    codecs: dict[int, Codec]
    of_columns: int = 0  # in two modes, this many at the end describe the columns

    @classmethod
    def of(cls, table: Any) -> "Encoding":
        """A table's names, with no codecs yet."""
        labelled = isinstance(table, pd.DataFrame) and not is_default(table.columns)
        return cls(table.shape[1], as_index(table.columns) if labelled else None, {})

    def __getitem__(self, covariate: int) -> Codec:
        return self.codecs.get(covariate, ZERO_ONE)

    @property
    def modes(self) -> np.ndarray:
        """For each covariate, 1 if it describes the columns, and otherwise 0."""
        return (np.arange(self.count) >= self.count - self.of_columns).astype(np.int64)

    def of_mode(self, mode: int) -> "Encoding":
        """The covariates of the rows alone, or of the columns."""
        middle = self.count - self.of_columns
        own = range(middle, self.count) if mode else range(middle)
        codecs = {c - own.start: codec for c, codec in self.codecs.items() if c in own}
        labels = None if self.labels is None else self.labels[own.start : own.stop]
        return Encoding(len(own), labels, codecs)

    @cached_property
    def names(self) -> pd.Index:
        if self.labels is not None:
            return self.labels
        return pd.Index([f"x{covariate}" for covariate in range(self.count)], dtype=object)

    @cached_property
    def first_columns(self) -> np.ndarray:
        """Covariate c has the columns first_columns[c]:first_columns[c + 1] of the design."""
        widths = np.ones(self.count + 1, np.int64)
        widths[0] = 0
        for covariate, codec in self.codecs.items():
            widths[covariate + 1] = codec.width
        return np.cumsum(widths)

    @cached_property
    def categories(self) -> np.ndarray:
        """A mask of the covariates that are made of levels."""
        mask = np.zeros(self.count, bool)
        for covariate, codec in self.codecs.items():
            mask[covariate] = codec.kind in ("categorical", "grouping")
        return mask

    def find(self, wanted: Any, parameter: str) -> np.ndarray:
        """The places of covariates, given by name or else by column number."""
        asked = as_index([wanted] if isinstance(wanted, str) or np.isscalar(wanted) else wanted)
        places = locate(asked, self.names)
        numbered = [is_integer(item) and 0 <= item < self.count for item in asked]
        by_number = (places < 0) & np.array(numbered, bool)
        places[by_number] = asked[by_number]
        if (places < 0).any():
            raise ValueError(
                f"{parameter} names {listing(asked[places < 0])}, but the covariates are "
                f"{listing(self.names)}."
            )
        return places

    def columns_of(self, covariate: int) -> slice:
        return slice(self.first_columns[covariate], self.first_columns[covariate + 1])

    def column_names(self) -> np.ndarray:
        names = np.repeat(self.names.to_numpy(object), np.diff(self.first_columns))
        for covariate, codec in self.codecs.items():
            if codec.kind == "categorical":
                name = self.names[covariate]
                names[self.columns_of(covariate)] = [f"{name}={level}" for level in codec.levels]
        return names

    def field(self, name: str) -> np.ndarray:
        """One field of every covariate's codec."""
        values = np.full(self.count, getattr(ZERO_ONE, name), object)
        values[list(self.codecs)] = [getattr(codec, name) for codec in self.codecs.values()]
        return values


def as_table(Y: Any, name: str = "Y") -> Any:
    """Y as a DataFrame, a numeric array or a sparse matrix, with two dimensions."""
    if is_foreign(Y):
        Y = from_foreign(Y)
    if isinstance(Y, pd.Series):
        return Y.to_frame()
    if isinstance(Y, pd.DataFrame):
        require_unique(as_index(Y.columns), f"The column names of {name}")
        return Y
    if not sparse.issparse(Y) and not isinstance(Y, np.ndarray):
        Y = np.array(Y, object)
    if Y.ndim == 1:
        Y = Y.reshape(-1, 1)
    if Y.ndim != 2:
        raise ValueError(f"{name} must have one row a node and one column a covariate.")
    if Y.dtype.kind in "OUS":
        return pd.DataFrame(Y).infer_objects()
    return numeric_matrix(Y, name)


def learn_design(table: Any, types: Mapping[Any, str] | None = None) -> tuple[Encoding, Design]:
    """Infer each covariate's kind, unless `types` gives it, and encode the table."""
    return learn_kinds(table, requested_kinds(types, Encoding.of(table)))


def learn_kinds(table: Any, kinds: dict[int, str]) -> tuple[Encoding, Design]:
    """The same, with the given kinds by the places of their covariates."""
    encoding, codecs = Encoding.of(table), {}

    def encode(covariate: int, column: pd.Series) -> np.ndarray:
        codecs[covariate], values = learn(column, kinds.get(covariate))
        if encoding.labels is not None and column.dtype.kind in "if" and codecs[covariate].numeric:
            doubt = suspect_codes(column.to_numpy(float, na_value=np.nan), column.name)
            if doubt and covariate not in kinds:
                warnings.warn("C" + doubt[1:], stacklevel=7)
        return values

    design = _assemble(table, encoding, list(kinds), encode)
    encoding = replace(encoding, codecs={c: v for c, v in codecs.items() if v is not ZERO_ONE})
    return encoding, typed(design, encoding)


def unmerged_levels(table: Any, encoding: Encoding) -> dict[int, np.ndarray]:
    """The nodes' level codes, for each category whose columns in the design merge levels."""
    merged = [covariate for covariate, codec in encoding.codecs.items() if codec.merges_levels]
    if merged and sparse.issparse(table):
        table = _sorted_columns(table)
    return {covariate: level_codes(table_column(table, covariate)) for covariate in merged}


def fitted_columns(table: Any, encoding: Encoding, used: np.ndarray) -> Any:
    """New nodes' table with the fit's columns, in its order. It may lack those not `used`."""
    if isinstance(table, pd.DataFrame) and encoding.labels is not None:
        absent = encoding.labels[~used & (locate(encoding.labels, as_index(table.columns)) < 0)]
        table = table.reindex(columns=as_index([*table.columns, *absent]))  # they go unread
        table = table.iloc[:, match(encoding.labels, as_index(table.columns), "Y", "Y_new")]
    if table.shape[1] != encoding.count:
        raise ValueError(
            f"Y_new has {table.shape[1]} columns, but the model was fitted to {encoding.count}."
        )
    return table


def apply_design(table: Any, encoding: Encoding, used: np.ndarray) -> Design:
    """Encode the `used` covariates of new nodes as the fitted ones were."""

    def encode(covariate: int, column: pd.Series) -> np.ndarray:
        codec = encoding[covariate]
        return (
            codec.encode(column) if used[covariate] else np.zeros((codec.width, len(column)), "f")
        )

    return typed(_assemble(table, encoding, list(encoding.codecs), encode), encoding)


def binary_design(table: Any, first: int) -> Design:
    """Encode Y's columns from `first` on, which must hold only zeros, ones and missing values."""

    def encode(covariate: int, column: pd.Series) -> np.ndarray:
        numbers = as_numbers(column)
        if numbers is None or not (np.isin(numbers, (0, 1)) | np.isnan(numbers)).all():
            raise ValueError(
                f"Y must be binary (0, 1 or NaN), but column {first + covariate} is not."
            )
        return numbers.astype(np.float32)[None]

    return _assemble(table, Encoding.of(table), [], encode)


def requested_kinds(types: Mapping[Any, str] | None, encoding: Encoding) -> dict[int, str]:
    if not types:
        return {}
    asked = as_index(types)
    places = locate(asked, encoding.names)
    if encoding.labels is None:
        places = np.maximum(places, locate(asked, pd.RangeIndex(encoding.count)))
    if (places < 0).any():
        raise ValueError(
            f"A type is given for {listing(asked[places < 0])}, but the covariates are "
            f"{listing(encoding.names)}."
        )
    for name, kind in types.items():
        require_choice(f"The type of {name!r}", kind, KINDS)
    return dict(zip(places.tolist(), types.values(), strict=True))


def _assemble(
    table: Any,
    encoding: Encoding,
    special: list[int],
    encode: Callable[[int, pd.Series], np.ndarray],
) -> Design:
    """Compress the columns of zeros and ones in bulk, and `encode` the others one at a time."""
    n, q = table.shape
    if isinstance(table, pd.DataFrame) and is_sparse_table(table):
        table = numeric_matrix(table, "Y")
    if sparse.issparse(table):
        table = _sorted_columns(table)
    bulk, plain = _compress(table)
    plain &= power_sums(bulk.starts, bulk.values)[3] == 0
    plain[special] = False
    if plain.all():
        return bulk
    pieces, start = [], 0
    for covariate in np.flatnonzero(~plain).tolist():
        column = table_column(table, covariate).rename(encoding.names[covariate])
        pieces += [bulk.block(start, covariate).cells, compress_dense(encode(covariate, column))]
        start = covariate + 1
    return Design.binary(n, *join_cells([*pieces, bulk.block(start, q).cells]))


def _sorted_columns(matrix: Any) -> Any:
    columns = sparse.csc_array(matrix)
    if not columns.has_canonical_format or not columns.data.all():
        columns = columns.copy()
        columns.sum_duplicates()
        columns.eliminate_zeros()
    return columns


def _compress(table: Any) -> tuple[Design, np.ndarray]:
    """The table's numbers as they are, and which columns hold numbers."""
    n, q = table.shape
    if sparse.issparse(table):
        starts, rows = table.indptr.astype(np.int64), np.ascontiguousarray(table.indices, np.int32)
        return Design.binary(n, starts, rows, _narrow(table.data)), np.ones(q, bool)
    numeric = np.ones(q, bool)
    if isinstance(table, pd.DataFrame):
        numeric = np.array([dtype.kind in "biuf" for dtype in table.dtypes], bool)
    step = max(CELLS_AT_ONCE // max(n, 1), 16)
    pieces = []
    for start in range(0, max(q, 1), step):
        chosen = slice(start, start + step)
        if isinstance(table, pd.DataFrame):
            block = np.zeros((n, len(numeric[chosen])), order="F")
            places = start + np.flatnonzero(numeric[chosen])
            part = table if len(places) == q else table.take(places, axis=1)
            block[:, numeric[chosen]] = part.to_numpy(float, na_value=np.nan)
        else:
            block = table[:, chosen]
        block = block.view(np.uint8) if block.dtype in (bool, np.uint8) else _narrow(block)
        pieces.append(compress_dense(np.ascontiguousarray(block.T)))
    return Design.binary(n, *join_cells(pieces)), numeric


def _narrow(values: np.ndarray) -> np.ndarray:
    """float32 values, in which no other number has been rounded to 0 or 1."""
    with np.errstate(over="ignore", under="ignore"):
        narrow = values.astype(np.float32)
    if values.dtype.kind == "f" and values.itemsize > 4:
        np.copyto(narrow, 0.5, where=(narrow != values) & (values == values))
    return narrow


def table_column(table: Any, covariate: int) -> pd.Series:
    if isinstance(table, pd.DataFrame):
        column = table.iloc[:, covariate]
        return column.sparse.to_dense() if isinstance(column.dtype, pd.SparseDtype) else column
    if not sparse.issparse(table):
        return pd.Series(table[:, covariate], dtype=float)
    stored = slice(table.indptr[covariate], table.indptr[covariate + 1])
    dense = np.zeros(table.shape[0])
    dense[table.indices[stored]] = table.data[stored]
    return pd.Series(dense)


def join_cells(pieces: list[Cells]) -> Cells:
    starts, rows, values = zip(*pieces, strict=True)
    sizes = np.concatenate([np.zeros(1, np.int64), *map(np.diff, starts)])
    return np.cumsum(sizes), np.concatenate(rows), np.concatenate(values)


def typed(design: Design, encoding: Encoding) -> Design:
    """Mark each column with its covariate and its loss.

    The levels of a category are fitted one against the rest. L of them carry the information of
    L - 1, hence their weight.
    """
    if not encoding.codecs:
        return design
    widths = np.diff(encoding.first_columns)
    owners = np.repeat(np.arange(encoding.count), widths)
    gaussian = encoding.field("numeric").astype(np.uint8)
    weights = np.where(widths > 1, 1 - 1 / widths, 1.0)
    return replace(design, gaussian=gaussian[owners], weights=weights[owners], owners=owners)
