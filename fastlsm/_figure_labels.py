"""Users' labels in figures, and the room that they take in a figure or a report."""

import re
import textwrap
from typing import Any

LINE_WIDTH = 26  # of a label, in characters
MOST_NAMED = 40  # rows of a figure


def literal(label: Any, width: int = LINE_WIDTH) -> str:
    """A user's whole label, wrapped, and with no dollar sign left to start a formula."""
    words = " ".join(re.sub(r"(\S{40})(?=\S)", r"\1 ", str(label)).split())
    lines = textwrap.fill(words, width, break_long_words=False, break_on_hyphens=False)
    return lines.replace("$", r"\$")


def shortened(label: str, longest: int) -> str:
    return label if len(label) <= longest else f"{label[: longest - 1]}…"


def rows_height(labels: Any) -> float:
    """Inches for a figure that names each of its rows, if it can."""
    if len(labels) > MOST_NAMED:
        return 4.4
    breaks = max(literal(label).count("\n") for label in labels)
    return 1.9 + (0.22 + 0.17 * breaks) * max(len(labels), 3)
