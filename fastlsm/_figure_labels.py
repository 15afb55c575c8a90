"""Users' labels in figures, and the room that they take in a figure or a report."""

import re
import textwrap
from typing import Any
from unicodedata import east_asian_width

LINE_WIDTH = 26  # of a label, in characters
MOST_NAMED = 40  # rows of a figure


def literal(label: Any, width: int = LINE_WIDTH) -> str:
    """A user's whole label, wrapped, and with no dollar sign left to start a formula."""
    words = " ".join(re.sub(r"(\S{40})(?=\S)", r"\1 ", str(label)).split())
    lines = textwrap.fill(words, width, break_long_words=False, break_on_hyphens=False)
    return lines.replace("$", r"\$")


def shortened(labels: list[str], room: int) -> list[str]:
    """Labels that fit in the room of so many small letters.

    If any is too long, they lose the words that all begin or end with, and then their middles.
    """
    if len(set(labels)) > 1 and max(map(_room_for, labels)) > room:
        words = [re.findall(r"[^\W_]+|.", label, re.DOTALL) for label in labels]
        first = _shared_start(words)
        last = _shared_start([own[first:][::-1] for own in words])
        labels = [
            "…" * bool(first) + "".join(own[first : len(own) - last]) + "…" * bool(last)
            for own in words
        ]
    return [_without_middle(label, room) for label in labels]


def _shared_start(labels: list[list[str]]) -> int:
    """The number of words that all begin with, but for one that the shortest must keep."""
    count, most = 0, min(map(len, labels)) - 1
    while count < most and len({words[count] for words in labels}) == 1:
        count += 1
    return count


def _without_middle(label: str, room: int) -> str:
    shorter, kept = label, min(len(label), room)
    while _room_for(shorter) > room:
        kept -= 1
        shorter = f"{label[: kept - kept // 2]}…{label[len(label) - kept // 2 :]}"
    return shorter


def _room_for(label: str) -> float:
    """Its rough width, in small Latin letters."""
    wide = sum(east_asian_width(letter) in "WF" for letter in label)
    broad = sum(letter.isupper() or not letter.isascii() for letter in label)
    return len(label) + 0.4 * (broad + wide)


def rows_height(labels: Any) -> float:
    """Inches for a figure that names each of its rows, if it can."""
    if len(labels) > MOST_NAMED:
        return 4.4
    breaks = max(literal(label).count("\n") for label in labels)
    return 1.9 + (0.22 + 0.17 * breaks) * max(len(labels), 3)
