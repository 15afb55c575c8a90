"""How well the model fits."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from .. import plot
from .._data.labels import listed
from .._studies.goodness import GoodnessOfFit
from . import markup
from .common import missing_figures
from .markup import figure, tag

# What is counted at one value of each statistic, and the noun that the value counts.
COUNTED = {
    "degree": ("nodes with {}", "tie"),
    "out-degree": ("nodes that send {}", "tie"),
    "in-degree": ("nodes that receive {}", "tie"),
    "row degree": ("rows with {}", "tie"),
    "column degree": ("columns with {}", "tie"),
    "count": ("pairs with {}", "contact"),
    "strength": ("nodes with {} in all", "contact"),
    "shared partners": ("ties whose ends share {}", "partner"),
    "shared columns": ("ordered pairs of rows that share {}", "column"),
    "relations of a pair": ("pairs tied in {}", "relation"),
    "geodesic distance": ("ordered pairs that are {} apart", "step"),
    "isolates": ("nodes without ties", ""),
    "transitivity": ("the share of a node's pairs of partners that are tied", ""),
}


def section(goodness: GoodnessOfFit | None, relations: int) -> Iterator[str]:
    yield tag("h2", "How well the model fits")
    if goodness is None:
        yield tag("p", "Not checked at this size. fastlsm.goodness_of_fit can check model.npz.")
        return
    summary, verdict = goodness.summary(), "The network is like those that the model draws."
    if not goodness.passed:
        flagged = listed(list(summary.index[summary["flagged"]]))
        verdict = (
            f"The model does not reproduce this network's {flagged}. "
            "Read the map as a simplification; more dimensions (-k) may fit better. The "
            "findings do not rely on a good fit."
        )
        if summary.loc["isolates", "flagged"] and not summary.loc["isolates", "observed"]:
            verdict += (
                " The network has no isolates. If its file could not list any, that alone "
                "explains some of these differences."
            )
    if relations > 1:
        verdict += f" Nodes and pairs are counted once in each of the {relations} relations."
    yield tag("p", verdict)
    header = ["Feature, where it fits worst", "Observed", "Model's 95% range", "Verdict"]
    yield markup.table(header, map(check_row, summary.itertuples()))
    yield tag(
        "p",
        "Many values are compared, so the worst often lies outside its range by chance. A feature "
        "differs only if it is further off than that explains. In all but small networks, ordered "
        "pairs are counted from a sample of the nodes, the same in every draw.",
        "small",
    )
    yield from missing_figures()
    yield '<div class="figures">'
    for name in summary.index:
        if (counted := COUNTED[name])[1]:
            caption = f"The {counted[0].format(f'a given number of {counted[1]}s')}."
            yield figure(partial(plot.goodness_of_fit, goodness, statistic=name), 3.7, caption)
    yield "</div>"


def check_row(row: Any) -> tuple[bool, list[Any]]:
    """The verdict follows the numbers as they are shown."""
    digits = 3 if row.Index == "transitivity" else 0
    low, observed, high = (round(value, digits) for value in (row.low, row.observed, row.high))
    inside = low <= observed <= high
    if row.flagged:
        verdict = "differs before rounding" if inside else "differs"
    else:
        verdict = "agrees" if inside else "outside, but within chance"
    what, unit = COUNTED[row.Index]
    where = what.format(f"{row.worst_at.replace('-', ' to ')} {unit}{'s' * (row.worst_at != '1')}")
    if row.worst_at == "unreachable":
        where = "ordered pairs with no path between them"
    return row.flagged, [
        (row.Index, where),
        f"{observed:,.{digits}f}",
        f"{low:,.{digits}f} to {high:,.{digits}f}",
        verdict,
    ]
