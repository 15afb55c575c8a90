"""One statistic of a goodness-of-fit check, laid out along an axis for a figure."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .goodness import GoodnessOfFit
from .wording import Wording

AXIS_CHARACTERS = 44  # that fit side by side under a small figure


@dataclass(frozen=True)
class Bins:
    """Bin i stands at x = i. A bin of several values has its mean for each, so it makes no peak."""

    counts: pd.DataFrame  # observed, and the low, median and high of the simulated networks
    ticks: dict[float, str]
    axis: str  # what is counted
    first_wide: int | None  # the first bin that spans several values

    @classmethod
    def of(cls, result: GoodnessOfFit, statistic: str) -> "Bins":
        wording = result._wordings[statistic]
        rows = result.details[result.details["statistic"] == statistic]
        labels = rows["value"].tolist()
        widths = np.array([_width(label) if wording.unit else 1 for label in labels])
        has_wide = bool(widths.max() > 1)
        return cls(
            counts=rows[["observed", "low", "median", "high"]].div(widths, axis=0),
            ticks=_count_ticks(labels) if wording.unit else _value_ticks(labels, wording),
            axis=wording.axis + " for each value" * has_wide,
            first_wide=int(np.argmax(widths > 1)) if has_wide else None,
        )


def _width(label: str) -> int:
    low, _, high = label.partition("-")
    return int(high) - int(low) + 1 if high else 1


def _count_ticks(labels: list[str]) -> dict[float, str]:
    """Some of the bins, by their least value."""
    x = range(len(labels))
    step = math.ceil(len(x) / 7) if len(x) > 9 else 1
    ticks = x[::-step] if labels[-1] == "unreachable" else x[::step]
    return {tick: labels[tick].partition("-")[0].replace("unreachable", "∞") for tick in ticks}


def _value_ticks(labels: list[str], wording: Wording) -> dict[float, str]:
    """Each level or, for ranges, the cuts between them."""
    marks, shift = (wording.cuts, 0.5) if wording.cuts else (labels, 0)
    characters = len(marks) * (max(map(len, marks)) + 1)
    step = math.ceil(characters / AXIS_CHARACTERS)
    return {place + shift: marks[place] for place in range(0, len(marks), step)}
