"""print(model): what was fitted and what was found, within 80 columns."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from .._parallel import thread_count
from .findings import by_evidence, findings, headline, listed, tested_rows
from .result import COLLAPSED, Result

WIDTH = 80
MOST_ROWS = 15
MOST_FINDINGS = 8


def account(model: Any) -> str:
    fitted, summary = model._fitted, model.summary()
    parts = [_wrap(f"{type(model).__name__} of {description(fitted)}.")]
    if not fitted.converged:
        parts.append("The fit did not converge. Raise max_iter.")
    if fitted.collapsed:
        parts.append(_wrap(COLLAPSED))
    if len(summary):
        parts += [*finding_lines(model, summary), _covariates(summary)]
    if len(fitted.state.theta):
        parts.append(term_lines(model.term_summary()))
    if fitted.network.layers:
        parts.append(layer_lines(model.layer_summary()))
    return "\n\n".join(filter(None, parts))


def sizes(fitted: Result) -> str:
    network = fitted.network
    nodes = ("{:,} rows by {:,} columns" if network.split else "{:,} nodes").format(*network.sizes)
    count = sum(len(own.ties) for own in network.relations)
    text = f"{nodes} and {count:,} {'directed ' * network.directed}ties"
    if fitted.state.model.family.sized:
        text += f" with {network.values.sum():,.0f} contacts"
    return text + f" in {len(network.layers)} relations" * (len(network.layers) > 1)


def description(fitted: Result) -> str:
    """Such as "200 nodes and 950 ties, in 2 dimensions (inner product)"."""
    k, geometry = fitted.state.k, fitted.state.model.geometry.title
    return f"{sizes(fitted)}, in {k} dimension{'s' * (k > 1)} ({geometry})"


def finding_lines(model: Any, summary: pd.DataFrame) -> Iterator[str]:
    fitted = model._fitted
    yield _wrap(headline(model, summary))
    if not fitted.associations.known:
        return
    found = findings(fitted, summary, MOST_FINDINGS, thread_count(model.n_jobs))
    yield "\n".join(_wrap(own.sentence, "- ") for own in found)
    if found:
        yield _wrap(ratio_note(fitted))


def ratio_note(fitted: Result) -> str:
    note = "The ranges are 95% intervals."
    if fitted.held.any():
        names = listed(list(fitted.encoding.names[fitted.held]))
        if fitted.associations.adjusted:
            return f"{note} The ratios compare nodes that are alike in {names}."
        note += f" The tests look beyond what follows from {names}, but the ratios do not."
    return note


def _covariates(summary: pd.DataFrame) -> str:
    tested = tested_rows(summary.iloc[by_evidence(summary)])
    rows = [
        (row.Index, row.type, _short(row.q_value, ".2g"), row.relates_by or "-")
        for row in tested.head(MOST_ROWS).itertuples()
    ]
    lines = [columns(("covariate", "type", "q_value", "relates_by"), rows)] if rows else []
    if len(tested) > MOST_ROWS:
        lines.append(f"summary() has {len(tested) - MOST_ROWS:,} more.")
    if untested := list(summary.index.difference(tested.index, sort=False)):
        lines.append(_wrap(f"Not tested, as summary() explains: {listed(untested)}."))
    return "\n".join(lines)


def ratio_interval(term: pd.Series) -> str:
    """That of the odds or rate ratio, from a row of `term_summary`."""
    low, high = np.exp(np.clip([term.ci_low, term.ci_high], -700, 700))
    return f"{low:.3g} to {high:.3g}"


def layer_weights(table: pd.DataFrame, separator: str) -> pd.Series:
    """Each relation's, from `layer_summary`."""
    return table.filter(like="weight").map("{:.2f}".format).agg(separator.join, axis=1)


def term_lines(table: pd.DataFrame) -> str:
    ratio, rows = table.columns[4], []
    for name, row in table.iloc[1:].iterrows():
        span = ratio_interval(row) if np.isfinite(row.std_error) else row.note
        rows.append((name, _short(row[ratio], ".3g"), span, _short(row.p_value, ".2g")))
    return columns(("term", ratio, "95% interval", "p_value"), rows)


def layer_lines(table: pd.DataFrame) -> str:
    weights = layer_weights(table, " ")
    cells = table["ties"].map("{:,}".format), table["intercept"].map("{:.2f}".format), weights
    return columns(("layer", "ties", "intercept", "weights"), zip(table.index, *cells, strict=True))


def columns(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A table whose widest columns wrap, so that nothing is cut."""
    cells = [[" ".join(str(cell).split()) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    while sum(widths) + 2 * (len(widths) - 1) > WIDTH:
        widths[int(np.argmax(widths))] -= 1
    return "\n".join(
        "  ".join(map(str.ljust, line, widths)).rstrip()
        for row in cells
        for line in zip_longest(*map(textwrap.wrap, row, widths), fillvalue="")
    )


def _short(value: float, form: str) -> str:
    return "-" if np.isnan(value) else format(value, form)


def _wrap(text: str, bullet: str = "") -> str:
    return textwrap.fill(text, WIDTH, initial_indent=bullet, subsequent_indent=" " * len(bullet))
