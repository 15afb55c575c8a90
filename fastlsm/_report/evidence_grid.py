"""A pilot's evidence for each question in each network, as a grid in SVG."""

import math
from collections.abc import Iterator
from html import escape

import numpy as np

from .._figure_labels import MOST_NAMED, shortened
from .._studies.pilot import PilotStudy
from .markup import picture, tag

WIDTH, ROW, LEFT, TOP = 360, 14, 120, 70
LONGEST_NAME, LONGEST_HEADING = 19, 11
MOST_HEADINGS = 20
DARKEST = 5  # minus the logarithm of the p-value, to the base 10
CAPTION = (
    "Each column is a network. Darker is stronger evidence, up to p = 0.00001. "
    "A dot marks a question that was selected there, and grey one that was not tested. "
    "Point at a cell for its network and p-value."
)


def evidence_grid(study: PilotStudy) -> str:
    """The questions that were selected come first, and then those with the most evidence."""
    strengths = -np.log10(study.pvalues.clip(lower=1e-300))
    order = np.lexsort([-strengths.sum().to_numpy(), ~study.support])[:MOST_NAMED]
    step = (WIDTH - LEFT) / len(strengths)
    radius = min(2, step / 3)
    names = [str(name) for name in strengths.columns[order]]
    labels = shortened(names, LONGEST_NAME)
    headings = shortened([str(network) for network in strengths.index], LONGEST_HEADING)

    def marks() -> Iterator[str]:
        for column in range(0, len(strengths), math.ceil(len(strengths) / MOST_HEADINGS)):
            heading = escape(headings[column])
            turn = f"translate({LEFT + step * (column + 0.5) + 3:.1f} {TOP - 3}) rotate(-90)"
            yield f'<text text-anchor="start" transform="{turn}">{heading}</text>'
        for row, question in enumerate(order):
            y, label = TOP + ROW * row, escape(labels[row]) + tag("title", names[row])
            yield f'<text x="{LEFT - 4}" y="{y + 10}">{label}</text>'
            for column, (network, strength) in enumerate(strengths.iloc[:, question].items()):
                x = LEFT + step * column
                yield _cell(x, y, step, network, strength)
                if study.selected.iat[column, question]:
                    yield f'<circle cx="{x + step / 2:.1f}" cy="{y + 6.5}" r="{radius:.1f}"/>'

    left_out = len(study.support) - len(order)
    caption = CAPTION + f" {left_out:,} further questions are not shown." * bool(left_out)
    return picture("evidence", (WIDTH, TOP + ROW * len(order)), marks(), caption)


def _cell(x: float, y: float, width: float, network: object, strength: float) -> str:
    shade, text = 'class="untested"', "not tested"
    if np.isfinite(strength):
        shade, text = f'fill-opacity="{min(strength / DARKEST, 1):.2f}"', f"p = {10**-strength:.2g}"
    place = f'x="{x:.1f}" y="{y}" width="{width:.1f}" height="{ROW - 1}"'
    return f"<rect {place} {shade}>{tag('title', f'{network}: {text}')}</rect>"
