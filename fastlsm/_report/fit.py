"""The report of one fit: doubts, the short list, findings, terms, the map, the fit and methods."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._data.tie_doubts import cap_notes
from .._fitted.account import (
    description,
    layer_weights,
    ratio_interval,
    reciprocity_sentences,
    sizes,
    term_note,
)
from .._fitted.associations import Secret
from .._fitted.result import Result
from .._fitted.tables import joined_notes, layer_table
from .._shortlist.listed import Shortlist
from .._studies.dimension import DimensionChoice
from .._studies.goodness import GoodnessOfFit
from . import checks, common, covariates, groups, markup, methods, shortlist
from . import map as node_map
from .curve import curve
from .markup import folded, tag

MOST_ROWS = 100
MOST_ITERATIONS = 100  # that are drawn


@dataclass(frozen=True, kw_only=True)
class Run:
    title: str
    result: Result
    table: pd.DataFrame  # of the covariates
    terms: pd.DataFrame
    shortlist: Shortlist | None
    goodness: GoodnessOfFit | None
    dimension: DimensionChoice | None
    doubts: list[str]
    notes: list[str]
    command: str
    node_data: bool
    threads: int

    @property
    def has_posterior(self) -> bool:
        """Whether `terms` is the sampler's table."""
        return "r_hat" in self.terms


def render(run: Run) -> str:
    if not run.node_data:
        blank = partial(common.without_quotations, harmless=set(map(str, run.table.index)))
        run = replace(
            run,
            doubts=[blank(doubt) for doubt in run.doubts],
            notes=[blank(note) for note in run.notes],
            table=run.table.assign(note=run.table["note"].map(blank)),
        )
    return markup.page(f"fastlsm: {run.title}", _parts(run))


def _parts(run: Run) -> Iterator[str]:
    yield tag("h1", run.title)
    yield tag("p", f"A latent space model of {description(run.result)}.")
    yield common.kind_of_page(run.node_data)
    yield from common.doubts([*run.doubts, *cap_notes(run.result.network)])
    secret = None if run.node_data else set(run.result.spelled_labels())
    yield from shortlist.section(run.shortlist, secret)
    listed = [each.covariate for each in run.shortlist._chosen] if run.shortlist else []
    yield from covariates.section(run.result, run.table, listed, secret, run.threads)
    yield from _terms(run, secret)
    yield from _relations(run)
    yield from _reciprocity(run.result)
    yield from groups.section(run.result, secret)
    yield from node_map.section(run.result, secret)
    yield from checks.section(run.result, run.goodness)
    yield tag("h2", "Methods, for a paper") + tag("p", " ".join(_methods(run)), "methods")
    yield tag("h2", "Notes")
    yield from _untested(run)
    if run.notes:
        yield folded("How the files were read", [markup.bullets(run.notes)])
    yield folded("How the fit went", _progress(run))
    result = run.result
    settings = common.settings(run.command, result.estimator, result.parameters, dyads=result.dyads)
    yield folded("How to repeat this run", settings)


def _terms(run: Run, secret: Secret) -> Iterator[str]:
    if len(run.terms) == 1:
        return
    yield tag("h2", "Adjusted terms")
    family = run.result.family
    ratio = family.ratio.replace("_", " ")
    measure = ratio.removesuffix(" ratio")
    adds_up = family.support.valued and not family.support.ranked
    what = family.noun if adds_up else "a tie"
    reading = (
        f"One unit more of a term multiplies the {measure} of {what} by its {ratio}, among pairs "
        "that are alike in the other terms, in sociability and on the map."
    )
    if family.support.ranked:
        reading += f" They are not ratios of {family.support.noun}s."
    if run.has_posterior:
        reading += " The ratios and their intervals are from the exact posterior."
    yield tag("p", reading)
    rows = []
    for name, row in run.terms.iloc[1:].iterrows():
        gaps = f"{row.missing_pairs:,} pairs lack a value" if row.missing_pairs else ""
        cells: list[Any] = [(name, joined_notes(row.note, gaps)), "unknown", "", ""]
        if np.isfinite(row.std_error):
            middle = np.exp(np.clip(row.estimate, -700, 700))
            cells[1:] = f"{middle:.3g}", ratio_interval(row), common.q_value(row.p_value)
        rows.append((bool(row.p_value < 0.05), cells))
    yield markup.table(["Term", ratio.capitalize(), "95% interval", "p-value"], rows)
    if run.result.network.blocks.groups is not None:
        yield tag("p", term_note(run.result), "small")
    yield from groups.term_forests(run.result, run.terms, secret)


def _relations(run: Run) -> Iterator[str]:
    if not run.result.network.layers:
        return
    table = layer_table(run.result)
    weights = layer_weights(table, ", ")
    yield tag("h2", "The relations") + tag(
        "p",
        "They share one map. A weight says how much each dimension counts in a relation, where 1 "
        f"is the average. They repeat the same evidence about {table.attrs['overlap']:.1f} times, "
        "which the uncertainty allows for. The findings add up their ties.",
    )
    rows = zip(table.index, table["ties"].map("{:,}".format), weights, strict=True)
    yield markup.table(["Relation", "Ties", "Weights"], ((False, row) for row in rows))


def _reciprocity(result: Result) -> Iterator[str]:
    if sentences := list(reciprocity_sentences(result)):
        yield tag("h2", "Reciprocity")
        yield from (tag("p", sentence) for sentence in sentences)
        yield tag(
            "p",
            "At 0, a tie says no more of its reverse than the map and the terms do. Above 0 ties "
            "tend to be returned, and below 0 they tend to go one way.",
            "small",
        )


def _methods(run: Run) -> Iterator[str]:
    result, parameters = run.result, run.result.parameters
    yield from methods.model_sentences(
        parameters,
        f"a {'network' if result.network.blocks.groups is None else 'study'} of {sizes(result)}",
        layered=len(result.network.layers) > 1,
        chosen=run.dimension is not None,
    )
    if run.has_posterior:
        yield methods.POSTERIOR
    yield from methods.study_sentences(result.network.blocks)
    if result.network.directed:
        yield methods.RECIPROCITY
    if result.sampled:
        yield "Pairs without a tie were sampled during the fit."
    if tested := int((result.candidates & ~result.evidence.withheld).sum()):
        yield from methods.test_sentences(parameters, tested)
    if result.candidates.any():
        yield methods.fate_of_covariates(parameters)
    if run.shortlist is not None:
        yield shortlist.method_sentence(run.shortlist)
    if len(result.related):
        yield methods.RATIOS if result.network.blocks.is_plain else methods.STUDY_RATIOS


def _untested(run: Run) -> Iterator[str]:
    notes = run.table["note"][~run.result.candidates]
    if len(notes):
        items = [f"{name} ({note})" for name, note in notes[:MOST_ROWS].items()]
        items += ["and others, listed in covariates.csv"] * (len(notes) > MOST_ROWS)
        yield folded(f"Columns that were not tested ({len(notes):,})", [markup.bullets(items)])


def _progress(run: Run) -> Iterator[str]:
    yield tag("p", f"The fit {'converged' if run.result.converged else 'did not converge'}.")
    caption = "The fit's progress. The curve is flat at its end when the fit has settled."
    losses = run.result.losses - run.result.losses.min()
    points = np.column_stack([range(1, len(losses) + 1), losses, losses, losses])
    some = points[:: -(len(points) // MOST_ITERATIONS + 1)]
    yield curve(some, ("iteration of the last stage", "objective above its least"), caption)
    if run.dimension is not None:
        yield _dimensions(run.dimension)


def _dimensions(choice: DimensionChoice) -> str:
    k, losses, errors = choice.summary()[["n_components", "log_loss", "standard_error"]].T.values
    caption = (
        f"The choice of the dimension. Lower is better, and the band is one standard error. "
        f"k = {choice.n_components} is the smallest under the dashed line, which is one standard "
        "error above the best."
    )
    points = np.column_stack([k, losses, losses - errors, losses + errors])
    bound = (losses + errors)[losses.argmin()]
    ticks = {each: f"{each:.0f}" for each in k}
    return curve(points, ("dimension k", "held-out log-loss"), caption, [bound], ticks)
