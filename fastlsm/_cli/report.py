"""report.html: what was read, what was found and how sure it is, in plain words."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import plot
from .._config import configuration
from .._optional import require
from .._studies.goodness import GoodnessOfFit
from .._studies.pilot import tested_rows
from ..plot._covariates import rows_height
from . import markup
from .markup import figure, tag

MOST_ROWS = 100
MOST_NAMED = 10
_MEANINGS = {
    "count": "Pairs by their count. Past 15, each bar spans several values.",
    "strength": "Nodes by the sum of their counts.",
    "shared partners": "Ties by the number of nodes that both ends are tied to.",
    "geodesic distance": "Pairs of nodes by the length of the shortest path; ∞ means no path.",
    "degree": "Nodes by their number of ties. Past 15, each bar spans several values.",
    "out-degree": "Nodes by the number of ties that they send.",
    "in-degree": "Nodes by the number of ties that they receive.",
}


@dataclass(frozen=True)
class Run:
    title: str
    reading: str  # NetworkData.describe()
    model: Any
    table: pd.DataFrame
    terms: pd.DataFrame
    goodness: GoodnessOfFit | None
    warnings: list[str]
    command: str


def render(run: Run) -> str:
    sections = (
        part(run) for part in (_overview, _covariates, _terms, _positions, _checks, _settings)
    )
    return markup.page(f"fastlsm: {run.title}", (part for parts in sections for part in parts))


def _overview(run: Run) -> Iterator[str]:
    yield tag("h1", run.title)
    yield tag("p", "A latent space model of the network, fitted by fastlsm.", "small")
    yield tag("p", _finding(run.table), "finding")
    if held := getattr(run.model, "adjust_for", None):
        yield tag("p", f"These are relations beyond what follows from {_listed(held)}.")
    cautions = list(run.warnings)
    if run.goodness is not None and not run.goodness.passed:
        flagged = run.goodness.summary().query("flagged").index
        cautions.append(
            f"The model does not reproduce this network's {_listed(list(flagged))}. Read the map "
            "as a simplification; more dimensions (-k) may fit better. The tests of the covariates "
            "do not rely on a good fit."
        )
    try:
        require("matplotlib", "Drawing the report's figures")
    except ImportError as error:
        cautions.append(str(error))
        print(f"warning: {error}", file=sys.stderr)
    yield from (tag("p", caution, "warning") for caution in cautions)
    counts, *notes = run.reading.splitlines()
    yield tag("h2", "What was read") + tag("p", counts)
    yield markup.bullets(note.removeprefix("- ") for note in notes)


def _finding(table: pd.DataFrame) -> str:
    tested = tested_rows(table)
    names = [str(name) for name in tested[tested["selected"]].sort_values("p_value").index]
    if tested.empty:
        return "There was no covariate to test, so the network was fitted alone."
    if not names:
        return (
            f"No covariate is clearly related to the network ({len(tested):,} tested). A weak "
            "relation can go unseen, above all in a small or sparse network."
        )
    if len(names) > MOST_NAMED:
        names[MOST_NAMED:] = [f"{len(names) - MOST_NAMED:,} more"]
    count = int(tested["selected"].sum())
    verb = "relates" if count == 1 else "relate"
    return (
        f"{count:,} of {len(tested):,} tested covariates {verb} to the network: {_listed(names)}."
    )


def _listed(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _covariates(run: Run) -> Iterator[str]:
    if run.table.empty:
        return
    tested = tested_rows(run.table).sort_values("p_value", kind="stable")
    untested = ~run.table.index.isin(tested.index)
    yield tag("h2", "Which covariates relate to the network")
    if len(tested):
        yield tag(
            "p",
            "A covariate can relate to the network in three ways. By position: its values differ "
            "between parts of the map. By activity: they go with having more ties. By mixing: "
            "tied nodes are more alike in it, or less alike, than chance would leave them. Each "
            "is an association, not a cause. The selection aims for no more than "
            f"{run.model.fdr * 100:g}% of the selected covariates to be flukes, on average. A "
            "q-value is the least such share at which the covariate would be selected. Strength "
            "is that of the relation by position, from 0 (none) to 1 (fully given by it).",
        )
        header = ["Covariate", "Related?", "q-value", "Strength"]
        yield markup.table(header, map(_covariate_row, tested.head(MOST_ROWS).itertuples()))
        if len(tested) > MOST_ROWS:
            yield tag("p", f"These are the first {MOST_ROWS}; covariates.csv has all.", "small")
        caption = "The evidence for each covariate. Those to the right of the line are selected."
        yield figure(partial(plot.evidence, run.model), rows_height(len(tested)), caption)
    if untested.any():
        yield tag("p", f"Columns that were not tested ({untested.sum():,}):")
        notes = run.table["note"][untested].head(MOST_ROWS // 4)
        more = ["and others, listed in covariates.csv"] * bool(untested.sum() > len(notes))
        yield markup.bullets([*(f"{name} ({note})" for name, note in notes.items()), *more])


def _terms(run: Run) -> Iterator[str]:
    if len(run.terms) == 1:
        return
    yield tag("h2", "How much each term matters")
    counted = run.model.family == "count"
    what, ratio = ("expected count", "rate ratio") if counted else ("odds of a tie", "odds ratio")
    yield tag(
        "p",
        f"One unit more of a term multiplies the {what} by its {ratio}, among pairs that are "
        "alike in the other terms, in sociability and on the map.",
    )
    rows = []
    for name, row in run.terms.iloc[1:].iterrows():
        gaps = f"{row.missing_pairs:,} pairs lack a value" if row.missing_pairs else ""
        cells: list[Any] = [(name, "; ".join(filter(None, [row.note, gaps]))), "unknown", "", ""]
        if np.isfinite(row.std_error):
            middle, low, high = np.exp(np.clip([row.estimate, row.ci_low, row.ci_high], -700, 700))
            cells[1:] = f"{middle:.3g}", f"{low:.3g} to {high:.3g}", f"{row.p_value:.2g}"
        rows.append((bool(row.p_value < 0.05), cells))
    yield markup.table(["Term", ratio.capitalize(), "95% interval", "p-value"], rows)


def _covariate_row(row: Any) -> tuple[bool, list[Any]]:
    verdict = f"by {row.relates_by}" if row.selected else "no sign"
    if hasattr(row, "truth"):
        verdict += f" (truly {'yes' if row.truth else 'no'})"
    qvalue = "<0.0001" if row.q_value < 1e-4 else f"{row.q_value:.2g}"
    strength = "" if pd.isna(row.effect_size) else f"{row.effect_size:.2f}"
    kind = f"{row.type}; {row.note}" if row.note else row.type
    return row.selected, [(row.Index, kind), verdict, qvalue, strength]


def _positions(run: Run) -> Iterator[str]:
    k = run.model.n_components
    near = run.model.geometry == "distance"
    alike = "Nodes near each other" if near else "Nodes in the same direction from the centre"
    caption = f"The nodes' positions. {alike} are likelier to be tied."
    if run.model.terms:
        caption += " The map shows what the terms leave unexplained."
    if run.model.coef_.any():
        caption += (
            " An arrow points to where a covariate that relates by position is commoner or larger."
        )
    if k > 1:
        caption += (
            " A dashed ellipse shows where a ringed node could lie, with 90% probability if the "
            "model is right; on a very sparse network it is a little less."
        )
    if k > 2:
        caption += f" These are the widest two of {k} dimensions."
    yield tag("h2", "A map of the network")
    yield figure(partial(plot.latent_space, run.model), 5.6, caption)
    yield tag("p", "positions.csv has every node's position and its uncertainty.", "small")


def _checks(run: Run) -> Iterator[str]:
    yield tag("h2", "How well the model fits")
    if run.goodness is None:
        yield tag("p", "Not checked at this size. fastlsm.goodness_of_fit can check model.npz.")
    else:
        summary = run.goodness.summary()
        yield tag(
            "p",
            "The network is compared here with networks drawn from the fitted model. Many "
            "values are compared, so a few fall outside their range by chance. A feature "
            "differs only if it is further off than chance explains.",
        )
        yield markup.table(
            ["Feature", "Verdict", "Observed", "Model's 95% range"],
            map(_check_row, summary.itertuples()),
        )
        for name in summary.index.intersection(list(_MEANINGS), sort=False):
            draw = partial(plot.goodness_of_fit, run.goodness, statistic=name)
            yield figure(draw, 3.3, _MEANINGS[name])
    caption = "The fit's progress. The curve is flat at its end when the fit has settled."
    yield figure(partial(plot.convergence, run.model), 2.8, caption)


def _check_row(row: Any) -> tuple[bool, list[Any]]:
    digits = 3 if row.Index == "transitivity" else 0
    feature = (row.Index, f"worst at {row.worst_at}") if row.worst_at else row.Index
    span = f"{row.low:,.{digits}f} to {row.high:,.{digits}f}"
    return row.flagged, [
        feature,
        "differs" if row.flagged else "agrees",
        f"{row.observed:,.{digits}f}",
        span,
    ]


def _settings(run: Run) -> Iterator[str]:
    yield tag("h2", "How to repeat this run") + tag("pre", run.command)
    settings = ", ".join(f"{name}={value!r}" for name, value in run.model.get_params().items())
    yield tag("pre", f"{type(run.model).__name__}({settings})")
    facts = configuration() | {"dyads": run.model.dyads_}
    yield tag("p", "; ".join(f"{name}: {value}" for name, value in facts.items()), "small")
    yield tag(
        "p",
        "The method builds on Crenshaw, Zhang and Onnela, “Covariate Selection for Joint Latent "
        "Space Modeling of Sparse Network Data”.",
        "small",
    )
