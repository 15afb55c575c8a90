"""The user's own codes for a missing value."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._data.codecs import level_key

TIES = "ties"  # as a key, it stands for a matrix's cells or an edge list's weights


@dataclass(frozen=True)
class Missing:
    """Codes by column name. Those under None apply everywhere, but never remove a known node."""

    codes: dict[str | None, set[str]] = field(default_factory=dict)
    met: set[str] = field(default_factory=set)  # the columns that were asked about

    @classmethod
    def of(cls, missing: Any) -> "Missing":
        by_column = missing if isinstance(missing, Mapping) else {None: missing}
        codes = {}
        for column, some in by_column.items():
            listed = [some] if isinstance(some, str) or not isinstance(some, Iterable) else some
            listed = [code for code in listed if code is not None]
            if not all(isinstance(code, str | Real) for code in listed):
                raise ValueError(
                    "Set the missing option to a code, a list of codes, or a dict from column "
                    "names to those."
                )
            codes[None if column is None else str(column)] = set(map(_key, listed))
        return cls(codes)

    def mask(
        self, values: Any, columns: Iterable[str], *, overall: bool = True, ties: bool = False
    ) -> np.ndarray:
        """Which of `values` are codes for any of `columns`."""
        self.met.update(names := [*columns, *[TIES] * ties])
        codes = set().union(*(self.codes.get(name, ()) for name in [*names, *[None] * overall]))
        if not codes:
            return np.zeros(len(values), bool)
        which, distinct = pd.factorize(values)  # NaN gets -1, and so the last entry
        return np.array([*(_key(value) in codes for value in distinct), False])[which]

    def require_met(self) -> None:
        if unknown := sorted(name for name in self.codes if name and name not in self.met):
            choices = ", ".join(map(repr, sorted(self.met)[:20]))
            raise ValueError(
                f"The missing option names {unknown[0]!r}, but the columns are {choices}."
            )


def _key(value: Any) -> str:
    """One spelling for -99, "-99" and "-99.0"."""
    try:
        return "" if pd.isna(value) else level_key(float(value))
    except (TypeError, ValueError):
        return level_key(value)
