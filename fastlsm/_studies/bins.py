"""One statistic of a goodness-of-fit check, laid out along an axis for a figure."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .structure import BIN_LABELS, UNREACHABLE
from .wording import Wording

AXIS_CHARACTERS = 44  # that fit side by side under a small figure


@dataclass(frozen=True)
class Bins:
    """Bin i stands at x = i. A bin of several values has its mean for each, so it makes no peak."""

    counts: pd.DataFrame  # observed, and the draws' low, median and high, by the bins' labels
    ticks: dict[float, str]
    first_wide: int | None  # the first bin that spans several values

    @classmethod
    def of(cls, details: pd.DataFrame, wording: Wording) -> "Bins":
        """From one statistic's rows of `GoodnessOfFit.details`."""
        counts = details.set_index("value")[["observed", "low", "median", "high"]]
        if not wording.unit:
            return cls(counts, _value_ticks(list(counts.index), wording), None)
        labels = _without_gaps(list(counts.index))
        widths = np.array([_width(label) for label in labels])
        first_wide = int(np.argmax(widths > 1)) if widths.max() > 1 else None
        counts = counts.reindex(labels, fill_value=0).div(widths, axis=0)
        return cls(counts, _count_ticks(labels), first_wide)


def _without_gaps(labels: list[str]) -> list[str]:
    """With the empty bins between them, so that the axis is even."""
    places = [place for place, label in enumerate(BIN_LABELS) if label in labels]
    between = BIN_LABELS[places[0] : places[-1] + 1] if places else []
    return between + [UNREACHABLE] * (UNREACHABLE in labels)


def _width(label: str) -> int:
    low, _, high = label.partition("-")
    return int(high) - int(low) + 1 if high else 1


def _count_ticks(labels: list[str]) -> dict[float, str]:
    """Some of the bins, by their least value."""
    x = range(len(labels))
    step = math.ceil(len(x) / 7) if len(x) > 9 else 1
    ticks = x[::step] if labels[-1].isdigit() else x[::-step]  # an uneven end needs its label
    return {tick: labels[tick].partition("-")[0].replace(UNREACHABLE, "∞") for tick in ticks}


def _value_ticks(labels: list[str], wording: Wording) -> dict[float, str]:
    """Each level or, for ranges, the cuts between them."""
    marks, shift = (wording.cuts, 0.5) if wording.cuts else (labels, 0)
    characters = len(marks) * (max(map(len, marks)) + 1)
    step = math.ceil(characters / AXIS_CHARACTERS)
    return {place + shift: marks[place] for place in range(0, len(marks), step)}
