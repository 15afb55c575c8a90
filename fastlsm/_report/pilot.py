"""The report of a pilot study."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._fitted.numbers import counted, rounded
from .._planning.plan import StudyPlan, limits
from .._studies.pilot import PilotStudy, advice
from .._studies.verdicts import VERDICTS
from . import common, markup, methods
from .curve import curve
from .evidence_grid import evidence_grid
from .markup import Row, folded, tag

MOST_ROWS = 500


def render(
    study: PilotStudy,
    plan: StudyPlan | None,
    parameters: Mapping[str, Any],
    readings: dict[str, str],
    groups: int,
    doubts: list[str],
    method: list[str],
    command: str,
) -> str:
    """`readings` has each file's `describe()`, and `method` is from `method_sentences`.

    `groups` counts those of all files, where a file without groups is one.
    """
    grouped = groups > len(readings)
    blank = partial(common.without_quotations, harmless=set(map(str, study.pvalues.columns)))
    read = (
        tag("h3", name)
        + markup.bullets(line.removeprefix("- ") for line in blank(text).split("\n"))
        for name, text in readings.items()
    )
    parts = [
        tag("h1", f"A pilot study of {counted(groups, 'group' if grouped else 'network')}"),
        common.kind_of_page(False),
        *common.doubts(list(map(blank, doubts))),
        *_verdicts(study, plan),
        *_plan(plan),
        *(_evidence(study, grouped) if len(readings) > 1 else ()),
        tag("h2", "Methods, for a paper") + tag("p", " ".join(method), "methods"),
        tag("h2", "Notes"),
        folded("How the files were read", read),
        folded("How to repeat this run", common.settings(command, "JointLSMLasso", parameters)),
    ]
    return markup.page("fastlsm: a pilot study", parts)


def method_sentences(
    study: PilotStudy,
    parameters: Mapping[str, Any],
    *,
    layered: bool,
    chosen: bool,
    margin: float,
    drop_share: float,
    rare_prevalence: float,
) -> list[str]:
    tested = study.summary()["tested_in"] > 0
    decision = [
        "The tests were pooled over the networks, as over the groups of one study.",
        methods.selection_sentence(parameters["fdr"]),
        f"A covariate was dropped if all its 95% intervals lay between 1/{margin:g} and "
        f"{margin:g}, or if a kept one stood for it.",
    ]
    if study.rule == "vote":
        decision = [
            methods.selection_sentence(parameters["fdr"]),
            f"A covariate was dropped if at least {drop_share:.0%} of the networks did not select "
            f"it, unless its prevalence was under {rare_prevalence:.0%} in one of them.",
        ]
    model = methods.model_sentences(parameters, "each pilot network", layered, chosen)
    if chosen:
        model.append("The median of the networks' dimensions was then used for all.")
    return [*model, *methods.test_sentences(parameters, int(tested.sum())), *decision]


def _verdicts(study: PilotStudy, plan: StudyPlan | None) -> Iterator[str]:
    yield tag("h2", "Findings") + tag("p", " ".join(advice(study)), "finding")
    table = study.summary().assign(rank=lambda own: own["verdict"].map(VERDICTS.index))
    table = table.assign(place=range(len(table)), q_value=table.get("q_value", np.nan))
    table = table.sort_values(["rank", "q_value", "selected_in"], ascending=[True, True, False])
    pooled, rows = study.rule == "pooled", []
    for row in table.head(MOST_ROWS).itertuples():
        cells: list[Any] = [(row.Index, getattr(row, "label", "")), (row.verdict, row.reason)]
        cells += [f"{row.selected_in} of {row.tested_in}", *[common.q_value(row.q_value)] * pooled]
        keys = None, row.rank, -row.selected_in, np.nan_to_num(row.q_value, nan=2)
        rows.append(Row(cells, keys, "".join(_details(row, plan))))
    header = ["Question", "Verdict", "Selected in", *["Pooled q-value"] * pooled]
    yield markup.sortable(header, rows)
    if len(table) > MOST_ROWS:
        yield tag("p", f"These are the first {MOST_ROWS}; pilot.csv has all.", "small")


def _details(row: Any, plan: StudyPlan | None) -> Iterator[str]:
    yield tag("p", f"Networks or groups that could test it alone: {row.tested_in:,}.")
    if np.isfinite(largest := getattr(row, "largest_ratio", np.nan)):
        yield tag("p", f"Its intervals allow a ratio of up to {rounded(largest)}, either way.")
    if plan is not None and (power := plan.power.iloc[row.place]).notna().all():
        chances = ", ".join(f"{chance:.0%} with {size:,}" for size, chance in power.items())
        yield tag("p", f"Its chance of being selected, by the number of new groups: {chances}.")


def _plan(plan: StudyPlan | None) -> Iterator[str]:
    if plan is None:
        return
    table = plan.summary()
    counts, widths = table.iloc[:, :3], table.iloc[:, 3:]
    caption = "The questions that a study would select, with a 90% range."
    yield tag("h2", "The plan") + tag("p", " ".join(limits(plan)))
    if len(counts) > 1:
        yield curve(counts.reset_index().to_numpy(float), ("new groups", "questions"), caption)
    header = [f"Width of {name.removesuffix('_width')}" for name in widths]
    rows = [
        (False, [f"{size:,}", (f"{mean:.1f}", f"{low:,} to {high:,}"), *map(rounded, own)])
        for size, mean, low, high, *own in table.itertuples(name=None)
    ]
    yield markup.table(["New groups", "Questions selected", *header], rows)


def _evidence(study: PilotStudy, grouped: bool) -> Iterator[str]:
    yield tag("h2", "The evidence in each network")
    if grouped:
        yield tag("p", "Here a file's groups are tested together. The table counts single groups.")
    yield evidence_grid(study)
