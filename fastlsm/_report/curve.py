"""A curve with a band around it, as SVG."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape

import numpy as np
import pandas as pd

from .markup import picture, tag

WIDTH, HEIGHT = 360, 170
LEFT, RIGHT, TOP, BOTTOM = 20, 14, 8, 34  # and on the left, the labels' width
CHARACTER = 6  # the width of one
MOST_TICKS = 6
LEAST_STEP = 1e-5


def curve(
    points: np.ndarray,
    titles: tuple[str, str],
    caption: str,
    lines: Sequence[float] = (),
    ticks: Mapping[float, str] | None = None,
    observed: pd.Series | None = None,
    dividers: Sequence[float] = (),
) -> str:
    """A row of `points` holds a whole x, its y, and the band's two ends there.

    `lines` are the heights of dashed lines, `dividers` the x of dotted ones, and `ticks` the labels
    of the x axis. The dots lie on the curve, unless they are `observed` counts, with a name each.
    """
    order = np.argsort(points[:, 0])
    xs, ys, lows, highs = points[order].T
    dots = pd.Series(ys, [f"{x:,.0f}" for x in xs]) if observed is None else observed.iloc[order]
    heights = np.concatenate([ys, lows, highs, dots, lines, [0] * (observed is not None)])
    up = _ticks(heights.min(), heights.max(), LEAST_STEP)
    labels = {tick: f"{tick:,.10g}" for tick in up}
    left = LEFT + CHARACTER * max(map(len, labels.values()))
    ticks = ticks or {tick: f"{tick:,.0f}" for tick in _ticks(xs.min(), xs.max(), 1)}
    across = min(xs[0], *ticks), max(xs[-1], *ticks)

    def x(value: float) -> str:
        return f"{np.interp(value, across, [left, WIDTH - RIGHT]):.1f}"

    def y(value: float) -> str:
        return f"{np.interp(value, up[[0, -1]], [HEIGHT - BOTTOM, TOP]):.1f}"

    def through(own_xs: np.ndarray, own_ys: np.ndarray) -> str:
        return " ".join(f"{x(a)},{y(b)}" for a, b in zip(own_xs, own_ys, strict=True))

    def marks() -> Iterator[str]:
        for tick, label in labels.items():
            yield f'<path class="grid" d="M{left} {y(tick)}H{WIDTH - RIGHT}"/>'
            yield f'<text class="end" x="{left - 4}" y="{y(tick)}" dy="4">{label}</text>'
        for tick, label in ticks.items():
            yield f'<text x="{x(tick)}" y="{HEIGHT - BOTTOM + 14}">{escape(label)}</text>'
        yield f'<text x="{(left + WIDTH - RIGHT) / 2}" y="{HEIGHT - 4}">{escape(titles[0])}</text>'
        middle = (TOP + HEIGHT - BOTTOM) / 2
        yield f'<text transform="translate(9 {middle}) rotate(-90)">{escape(titles[1])}</text>'
        yield f'<polygon points="{through(xs, lows)} {through(xs[::-1], highs[::-1])}"/>'
        yield f'<polyline points="{through(xs, ys)}"/>'
        style = "dot" if observed is None else "dot observed"
        for a, (name, b) in zip(xs, dots.items(), strict=True):
            hint = tag("title", f"{name}: {_spelled(b)}")
            yield f'<path class="{style}" d="M{x(a)} {y(b)}h0">{hint}</path>'
        for height in lines:
            yield f'<path class="rule" d="M{left} {y(height)}H{WIDTH - RIGHT}"/>'
        for place in dividers:
            yield f'<path class="divider" d="M{x(place)} {TOP}V{HEIGHT - BOTTOM}"/>'

    return picture("curve", (WIDTH, HEIGHT), marks(), caption)


def _spelled(value: float) -> str:
    return f"{value:,.4g}" if value < 1e4 else f"{value:,.0f}"


def _ticks(low: float, high: float, least_step: float) -> np.ndarray:
    """Round numbers at even steps, from `low` or below to `high` or above."""
    rough = max((high - low) / (MOST_TICKS - 1), least_step)
    steps = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10])
    step = steps[steps >= rough * (1 - 1e-9)][0]
    first = np.floor(low / step)
    return step * np.arange(first, max(np.ceil(high / step), first + 1) + 1)
