"""The findings: one table of the tested covariates, in which each row unfolds to its details."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._fitted.account import ratio_note
from .._fitted.associations import ANY_LEVEL, Secret
from .._fitted.findings import Finding, are_most, findings, headline
from .._fitted.numbers import rounded
from .._fitted.result import Result
from .._fitted.tables import joined_notes
from .._fitted.tally import Tally
from .._kernels.threads import NODES_PER_TASK, run
from . import levels, markup
from .common import q_value
from .groups import finding_forests
from .markup import Row, tag

MOST_DRAWN, MOST_ROWS = 12, 500
COUNTED = {
    "mixing": "{ties} among themselves",
    "activity": "number of {ties}",
    "sending": "{ties} sent",
    "receiving": "{ties} received",
}
READING = (
    "A ratio of 2 means twice as many as the others have or, among themselves, as their degrees "
    "predict. Each is an association, not a cause."
)
TESTS = (
    "A question can relate by position (it differs between parts of the map), by activity (it goes "
    "with having more ties) or by mixing (tied nodes are more alike in it, or less, than chance). "
    "Its q-value is the least false discovery rate that would select it."
)


def section(
    result: Result, table: pd.DataFrame, listed: list[int], secret: Secret, threads: int
) -> Iterator[str]:
    """`table` is that of `summary()`. The `listed` covariates and the first few have figures."""
    yield tag("h2", "Findings") + tag("p", headline(result), "finding")
    known = result.associations.known  # or else the model is from before those were saved
    found = findings(result, MOST_ROWS, threads, secret) if known else []
    told = {each.covariate: each for each in found}
    tested = list(dict.fromkeys([*told, *result.by_evidence(result.candidates).tolist()]))
    if not tested:
        return
    drawn = [
        each for place, each in enumerate(found) if place < MOST_DRAWN or each.covariate in listed
    ]
    figures = dict(_figures(result, drawn, secret, threads))
    rows = []
    for covariate, row in zip(tested, table.iloc[tested[:MOST_ROWS]].itertuples(), strict=False):
        rows.append(_row(row, told.get(covariate), figures.get(covariate, "")))
    order = "by the end of each interval that is nearest 1" if are_most(result) else "by evidence"
    yield tag("p", f"They are ranked {order}. {READING * bool(found)}", "small")
    yield tag("p", "Choose a question for its details, or a heading to sort.", "small live")
    yield markup.sortable(["Question", "Ratio", "Of", "q-value"], rows)
    if len(tested) > MOST_ROWS:
        yield tag("p", f"These are the first {MOST_ROWS}; covariates.csv has all.", "small")
    yield tag("p", f"{ratio_note(result) * bool(found)} {TESTS}", "small")


def effect_cells(finding: Finding | None) -> list[Any]:
    """The ratio above its interval, and what it counts above whom it is about."""
    if finding is None or (effect := finding.effect) is None:
        return ["", ""]
    result, level = finding.result, finding.levels.index[finding.described]
    counted = COUNTED[effect.kind].format(ties=result.family.noun)
    if result.network.split and effect.kind == "mixing":
        counted = "shared partners"
    who = "those with the same answer" if level == ANY_LEVEL else f"answer: {level}"
    span = f"{rounded(effect.low)} to {rounded(effect.high)}" if np.isfinite(effect.high) else ""
    return [(rounded(effect.ratio), span.replace(" ", "\N{NO-BREAK SPACE}")), (counted, who)]


def _figures(
    result: Result, drawn: list[Finding], secret: Secret, threads: int
) -> Iterator[tuple[int, str]]:
    tally = Tally(result.network)
    threads = threads if result.network.n > NODES_PER_TASK else 1
    by_level = run(lambda place: "".join(levels.figures(tally, drawn[place])), len(drawn), threads)
    forests = finding_forests(result, drawn, secret)
    for finding, forest, own in zip(drawn, forests, by_level, strict=True):
        yield finding.covariate, f'<div class="figures">{forest}{own}</div>'


def _row(row: Any, finding: Finding | None, figures: str) -> Row:
    """`row` is a covariate's in `summary()`."""
    verdict = f"by {row.relates_by}" if row.selected else "no sign"
    if hasattr(row, "truth"):
        verdict += f" (truly {'yes' if row.truth else 'no'})"
    effect = None if finding is None else finding.effect
    details = "" if finding is None else tag("p", finding.sentence)
    details += figures + tag("p", f"Type: {joined_notes(row.type, row.note)}.", "small")
    cells = (
        (row.Index, getattr(row, "label", "")),
        *effect_cells(finding),
        (q_value(row.q_value), verdict),
    )
    keys = None, 0 if effect is None else -effect.size, None, np.nan_to_num(row.q_value, nan=2)
    return Row(cells, keys, details)
