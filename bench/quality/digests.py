"""The manual's short forms of the long tables."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from fastlsm._selection.evidence import TESTS

from .shuffled import LEVELS


def _worst_kinds(table: pd.DataFrame) -> pd.DataFrame:
    worst = table.drop(columns="covariate").groupby("network", sort=False).max()
    shown = worst[[f"below {level}" for level in LEVELS]].copy()
    shown["any one test, at any level"] = worst[list(TESTS)].max(axis=1)
    return shown.map("{:.2f}".format).reset_index()


def _over_terms(cell: list[str], table: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell of the design, with the ranges over its terms."""
    rows = []
    for labels, terms in table.groupby(cell, sort=False):
        row = {name: str(label) for name, label in zip(cell, labels, strict=True)}
        row["bias"] = f"{terms['bias'].min():+.0%} to {terms['bias'].max():+.0%}"
        row["coverage"] = f"{terms['covers'].min():.2f} to {terms['covers'].max():.2f}"
        if len(nulls := terms.loc[terms["truth"] == 0, "rejects"]):
            row["no effect, rejected"] = " and ".join(map("{:.3f}".format, nulls))
        rows.append(row)
    return pd.DataFrame(rows)


def _by_kind_of_term(table: pd.DataFrame) -> pd.DataFrame:
    shares = table.pivot_table("p below 0.05", "network", "term", sort=False)
    return shares.reset_index()


def _both_fits(table: pd.DataFrame) -> pd.DataFrame:
    default, distance = (rows.reset_index() for _, rows in table.groupby("fit", sort=False))
    parts = [default[["network", "the index"]]]
    for name, rows in (("k = 2", default), ("distance, k = 8", distance)):
        totals = rows["predicted / observed"].map("{:.2f}".format, na_action="ignore")
        parts.append(
            pd.DataFrame({name: rows["plain"], "given ties": rows["given_ties"], "total": totals})
        )
    return pd.concat(parts, axis=1)


DIGESTS: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "shuffled": _worst_kinds,
    "terms": partial(_over_terms, ["geometry", "density"]),
    "terms-stressed": partial(_over_terms, ["fault", "density"]),
    "terms-dense": partial(_over_terms, ["nodes", "density"]),
    "terms-large": partial(_over_terms, ["level", "dyads"]),
    "terms-null": _by_kind_of_term,
    "terms-noise": lambda table: table.drop(columns="seconds a fit"),
    "given-ties": _both_fits,
}
