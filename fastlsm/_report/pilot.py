"""The report of a pilot study."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from .. import plot
from .._fitted.findings import listed
from .._studies.pilot import HELD_FIXED, PilotStudy
from ..plot._covariates import MOST_NAMED, rows_height
from . import common, markup, methods
from .markup import folded, tag

MOST_ROWS = 200


def render(
    study: PilotStudy,
    estimator: Any,
    readings: dict[str, str],
    doubts: list[str],
    method: list[str],
    command: str,
) -> str:
    """`readings` has each network's `describe()`, and `method` is from `method_sentences`."""
    blank = partial(common.without_quotations, harmless=set(map(str, study.pvalues.columns)))
    read = (
        tag("h3", name)
        + markup.bullets(line.removeprefix("- ") for line in blank(text).split("\n"))
        for name, text in readings.items()
    )
    parts = [
        tag("h1", f"A pilot study of {len(readings):,} network{'s' * (len(readings) > 1)}"),
        common.kind_of_page(False),
        *common.doubts(list(map(blank, doubts))),
        *_decisions(study),
        tag("h2", "Methods, for a paper") + tag("p", " ".join(method), "methods"),
        tag("h2", "Notes"),
        folded("How the files were read", read),
        folded("How to repeat this run", common.settings(command, estimator)),
    ]
    return markup.page("fastlsm: a pilot study", parts)


def method_sentences(
    study: PilotStudy, estimator: Any, layered: bool, chosen: bool, vote: tuple[float, float]
) -> list[str]:
    tested = study.summary()["tested_in"] > 0
    decision = [
        "Each covariate's p-values were combined over the networks by Fisher's method.",
        methods.selection_sentence(estimator.fdr),
    ]
    if study.rule == "vote":
        decision = [
            methods.selection_sentence(estimator.fdr),
            f"A covariate was dropped if at least {vote[0]:.0%} of the networks did not select "
            f"it, unless its prevalence was under {vote[1]:.0%} in one of them.",
        ]
    model = methods.model_sentences(estimator, "each pilot network", layered, chosen)
    if chosen:
        model.append("The median of the networks' dimensions was then used for all.")
    return [*model, *methods.test_sentences(estimator, int(tested.sum())), *decision]


def _decisions(study: PilotStudy) -> Iterator[str]:
    table = study.summary()
    table = table.sort_values(["keep", "selected_in"], ascending=False, kind="stable")
    kept, held = list(table.index[table["keep"]]), list(table.index[table["reason"] == HELD_FIXED])
    advice = f"Go on collecting {listed(kept)}." if kept else "No covariate is clearly related."
    if held:
        advice += f" The analysis holds {listed(held)} fixed, and will need that too."
    saving = f"That drops {study.saved:.0%} of the tested columns."
    yield tag("h2", "Findings") + tag("p", f"{advice} {saving * bool(study.saved)}", "finding")
    rows = (
        (row.keep, [
            (row.Index, row.reason),
            "keep" if row.keep or row.Index in held else "drop",
            f"{row.selected_in} of {row.tested_in}",
            *([common.q_value(row.q_value)] if "q_value" in table else []),
        ])
        for row in table.head(MOST_ROWS).itertuples()
    )  # fmt: skip
    header = ["Covariate", "Decision", "Selected in", *(["Pooled q-value"] * ("q_value" in table))]
    yield markup.table(header, rows)
    if len(table) > MOST_ROWS:
        yield tag("p", f"These are the first {MOST_ROWS}; pilot.csv has all.", "small")
    yield tag("p", "A covariate that is dropped has not been shown to be unrelated.", "small")
    yield tag("h2", "The evidence in each network")
    yield from common.missing_figures()
    height = rows_height(table.index[:MOST_NAMED]) + 1.6
    yield markup.figure(partial(plot.pilot_study, study), height, "Darker is stronger evidence.")
