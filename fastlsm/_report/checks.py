"""How well the model fits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._data.labels import listed
from .._fitted.account import rank_note
from .._fitted.result import Result
from .._studies.bins import Bins
from .._studies.goodness import GoodnessOfFit
from .._studies.structure import UNREACHABLE
from .._studies.wording import Wording
from . import markup
from .curve import curve
from .markup import tag


def section(result: Result, goodness: GoodnessOfFit | None) -> Iterator[str]:
    yield tag("h2", "How well the model fits")
    if goodness is None:
        yield tag("p", "Not checked at this size. fastlsm.goodness_of_fit can check model.npz.")
        return
    summary, wordings = goodness.summary(), goodness._wordings
    yield tag("p", " ".join(_verdict(result, summary)))
    header = ["Feature, where it fits worst", "Observed", "Model's 95% range", "Verdict"]
    yield markup.table(
        header, (check_row(row, wordings[row.Index]) for row in summary.itertuples())
    )
    yield tag(
        "p",
        "Many values are compared, so the worst often lies outside its range by chance. A feature "
        "differs only if it is further off than that explains. In all but small networks, ordered "
        "pairs are counted from a sample of the nodes, the same in every draw.",
        "small",
    )
    yield tag(
        "p", "Dots are observed. The line and band are the draws' median and 95% range.", "small"
    )
    yield '<div class="figures">'
    for name in summary.index:
        if caption := _caption(result, name, wordings[name]):
            yield _figure(goodness, name, caption)
    yield "</div>"


def _figure(goodness: GoodnessOfFit, name: str, caption: str) -> str:
    """Pairs without a path would dwarf the others, so the caption has them."""
    wording = goodness._wordings[name]
    rows = goodness.details[goodness.details["statistic"] == name]
    apart = rows["value"] == UNREACHABLE
    bins = Bins.of(rows[~apart], wording)
    counts, marks = bins.counts, []
    if bins.first_wide is not None:
        marks = [max(bins.first_wide - 0.5, 0)]
        caption += " Past the dotted line a bin spans several values, and shows its mean for each."
    for row in rows[apart].itertuples():
        caption += (
            f" Pairs with no path: {row.observed:,.0f}, against {row.low:,.0f} to "
            f"{row.high:,.0f} in the draws."
        )
    points = np.column_stack([range(len(counts)), counts[["median", "low", "high"]]])
    titles = name, wording.axis.lower()
    return curve(points, titles, caption, (), bins.ticks, counts["observed"], marks)


def _verdict(result: Result, summary: pd.DataFrame) -> Iterator[str]:
    flagged = list(summary.index[summary["flagged"]])
    support = result.family.support
    if not flagged:
        yield "The network is like those that the model draws."
    elif support.ranked and support.noun in flagged:
        yield (
            f"The {support.noun}s do not follow the model's law, so take its predicted and drawn "
            f"{support.noun}s as rough. The tests and ratios weigh ties only by their ranks."
        )
        flagged.remove(support.noun)
    if flagged:
        yield (
            f"The model does not reproduce this network's {listed(flagged)}. "
            "Read the map as a simplification; more dimensions (-k) may fit better. The "
            "findings do not rely on a good fit."
        )
    if "isolates" in flagged and not summary.loc["isolates", "observed"]:
        yield (
            "The network has no isolates. If its file could not list any, that alone "
            "explains some of these differences."
        )
    if (relations := len(result.network.relations)) > 1:
        yield f"Nodes and pairs are counted once in each of the {relations} relations."


def _caption(result: Result, name: str, wording: Wording) -> str:
    """Empty for a single number, which gets no figure."""
    ranked = result.family.support.ranked
    if wording.cuts:
        return f"The ties by {name}. The bins are cut at the observed deciles, and in each tail."
    if ranked and name == result.family.support.noun:
        return f"The ties with each {name}."
    if not wording.unit:
        return ""
    caption = f"The {wording.phrase.format(f'a given number of {wording.unit}s')}."
    return f"{caption} {rank_note(result.family)}" if ranked and name == "strength" else caption


def check_row(row: Any, wording: Wording) -> tuple[bool, list[Any]]:
    """The verdict follows the numbers as they are shown."""
    # The share that is returned is spelled as in the sentence on reciprocity.
    digits, form = {"reciprocity": (2, ".0%"), "transitivity": (3, ".3f")}.get(
        row.Index, (0, ",.0f")
    )
    low, observed, high = (round(value, digits) for value in (row.low, row.observed, row.high))
    inside = low <= observed <= high
    if row.flagged:
        verdict = "differs before rounding" if inside else "differs"
    else:
        verdict = "agrees" if inside else "outside, but within chance"
    value = row.worst_at
    if wording.unit:
        unit = wording.unit if value == "1" else f"{wording.unit}s"
        value = f"{value.replace('-', ' to ')} {unit}"
    where = wording.phrase.format(value)
    if row.worst_at == UNREACHABLE:
        where = "ordered pairs with no path between them"
    return row.flagged, [
        (row.Index, where),
        f"{row.observed:{form}}",
        f"{row.low:{form}} to {row.high:{form}}",
        verdict,
    ]
