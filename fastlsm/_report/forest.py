"""A forest plot: each group's own ratio with its interval, above the pooled one."""

from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from .._figure_labels import shortened
from .._fitted.numbers import rounded
from .markup import picture, tag

WIDTH, ROW = 360, 16
MOST_NAMED = 20  # groups. More are drawn in the height of these, in the order of their ratios
LONGEST_NAME = 14
TICKS = (0.01, 0.03, 0.1, 0.25, 0.5, 1, 2, 4, 10, 30, 100)
WIDEST = 10  # times the pooled ratio, beyond which the axis does not follow an interval


def forest(names: list[str], ratios: np.ndarray, pooled: Sequence[float], caption: str) -> str:
    """A row of `ratios`, and `pooled`, hold a ratio and the two ends of its interval."""
    shown = np.flatnonzero(np.isfinite(ratios[:, 0]))
    if not len(shown) or not np.isfinite(pooled).all() or not pooled[0] > 0:
        return ""
    named = len(shown) <= MOST_NAMED
    if not named:
        shown = shown[np.argsort(ratios[shown, 0], kind="stable")]
        caption += " The groups are in the order of their ratios; point at one for its name."
    if left_out := len(ratios) - len(shown):
        caption += f" No estimate of their own: {left_out:,} of {len(ratios):,} groups."
    ends = np.clip(np.append(ratios[shown], pooled), pooled[0] / WIDEST, pooled[0] * WIDEST)
    low, high = np.log([min(np.nanmin(ends), 0.8), max(np.nanmax(ends), 1.25)])
    labels = shortened([names[group] if named else "" for group in shown.tolist()], LONGEST_NAME)
    left = 12 + 6.5 * max(len("pooled"), *map(len, labels))

    def x(ratio: float) -> float:
        share = (np.log(max(ratio, 1e-300)) - low) / (high - low)
        return round(left + (WIDTH - 14 - left) * float(np.clip(share, 0, 1)), 1)

    step = ROW * min(1, MOST_NAMED / len(shown))
    foot = step * len(shown) + ROW
    marks = [f'<path class="rule" d="M{x(1)} 0V{foot + 8:.0f}"/>']
    for row, (group, label) in enumerate(zip(shown.tolist(), labels, strict=True)):
        y, places = round(step * (row + 0.5), 1), [x(each) for each in np.nan_to_num(ratios[group])]
        spread = np.isfinite(ratios[group]).all()
        marks.append(
            f"<g>{tag('title', f'{names[group]}: {_spelled(ratios[group])}')}"
            + f'<path d="M{places[1]} {y}H{places[2]}"/>' * bool(spread)
            + f'<circle cx="{places[0]}" cy="{y}" r="{min(3, step / 2):.1f}"/>'
            + f'<text y="{y + 4}">{escape(label)}</text>' * named
            + "</g>"
        )
    middle, start, stop = map(x, pooled)
    marks.append(
        f'<g class="pooled">{tag("title", f"pooled: {_spelled(pooled)}")}'
        f'<path d="M{start} {foot:.0f}L{middle} {foot - 6:.0f}L{stop} {foot:.0f}'
        f'L{middle} {foot + 6:.0f}z"/><text y="{foot + 4:.0f}">pooled</text></g>'
    )
    for tick in _ticks(low, high):
        marks.append(f'<text class="tick" x="{x(tick)}" y="{foot + 22:.0f}">{tick:g}</text>')
    return picture("forest", (WIDTH, foot + 28), marks, caption)


def _ticks(low: float, high: float) -> Iterator[float]:
    candidates = TICKS if high - low > 2 else (0.25, 0.33, 0.5, 0.67, 0.8, 1, 1.25, 1.5, 2, 3, 4, 6)
    return (tick for tick in candidates if low - 1e-9 <= np.log(tick) <= high + 1e-9)


def _spelled(ratio: Sequence[float] | np.ndarray) -> str:
    span = f" ({rounded(ratio[1])} to {rounded(ratio[2])})" if np.isfinite(ratio).all() else ""
    return rounded(ratio[0]) + span
