"""The pieces of an HTML page. Every function escapes the text that it is given."""

import base64
import hashlib
import re
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from itertools import pairwise
from typing import Any, NamedTuple

# The longest word, in characters, that a phone has room for in a table's cell and in a line.
FITS_CELL, FITS_LINE = 16, 26
ROWS_AT_FIRST = 20  # of a sortable table, as report.css has it
_CELLS = ("th", "td", "div", "small", "summary")
_VERBATIM = ("title", "pre")
# Where a name such as Blogarama,BlogCatalog or nodematch(home_ward) may go on to the next line.
_PUNCTUATION = re.compile(r"(?<=[^\W\d][,;.:])(?=\w)|(?<=[_/=|])(?=\w)|(?<=\w)(?=\()")
_CAPITAL = re.compile(r"(?<=[a-z]{3})(?=[A-Z][a-z]{2})")


def tag(name: str, text: Any, style: str = "") -> str:
    opening = f'{name} class="{style}"' if style else name
    longest = FITS_CELL if name in _CELLS else FITS_LINE
    parts = [str(text)] if name in _VERBATIM else at_joints(str(text), longest)
    return f"<{opening}>{'<wbr>'.join(map(escape, parts))}</{name}>"


def at_joints(text: str, longest: int = FITS_LINE) -> list[str]:
    """Cut where its long words are joined, so that a browser need not end a line inside one."""
    cuts = {0, len(text)}
    for word in re.finditer(rf"\S{{{longest + 1},}}", text):
        cuts |= {joint.start() for joint in _PUNCTUATION.finditer(text, *word.span())}
    for word in re.finditer(rf"[^\W_]{{{FITS_LINE + 1},}}", text):
        cuts |= {joint.start() for joint in _CAPITAL.finditer(text, *word.span())}
    return [text[start:end] for start, end in pairwise(sorted(cuts))]


def bullets(items: Iterable[str]) -> str:
    return f"<ul>{''.join(tag('li', item) for item in items)}</ul>"


def folded(title: str, parts: Iterable[str]) -> str:
    """`parts` are markup already."""
    return f"<details>{tag('summary', title)}{''.join(parts)}</details>"


def table(header: Sequence[str], rows: Iterable[tuple[bool, Sequence[Any]]]) -> str:
    """Each row comes with whether to highlight it. A cell that is a pair has small print."""
    lines = [f"<tr>{''.join(tag('th', name) for name in header)}</tr>"]
    for marked, cells in rows:
        opening = '<tr class="marked">' if marked else "<tr>"
        lines.append(f"{opening}{''.join(map(_cell, cells))}</tr>")
    return f'<div class="scroll"><table>{"".join(lines)}</table></div>'


class Row(NamedTuple):
    """One row of a sortable table."""

    cells: Sequence[Any]  # as for `table`. The first is a pair
    keys: Sequence[float | None]  # by which each cell sorts, least first. None sorts by its text
    details: str  # markup, which the first cell unfolds


def sortable(header: Sequence[str], rows: Sequence[Row]) -> str:
    """A page may have one. It shows its first rows until the reader asks for all."""
    lines = [f"<thead><tr>{''.join(tag('th', name) for name in header)}</tr></thead>"]
    for ((name, small), *cells), keys, details in rows:
        first = f"<td>{folded(name, ())}{tag('small', small)}</td>"
        order = " ".join("text" if key is None else f"{key:.6g}" for key in keys)
        lines.append(
            f'<tbody data-keys="{order}"><tr>{first}{"".join(map(_cell, cells))}</tr>'
            f'<tr class="more"><td colspan="{len(header)}">{details}</td></tr></tbody>'
        )
    whole = f'<div class="scroll"><table class="sortable">{"".join(lines)}</table></div>'
    if len(rows) > ROWS_AT_FIRST:
        whole += f'<label><input type="checkbox"> Show all {len(rows):,} rows</label>'
        whole += tag(
            "p", f"These are the first {ROWS_AT_FIRST} of {len(rows):,} rows.", "small cut"
        )
    return f'<div class="long">{whole}</div>'


def _cell(cell: Any) -> str:
    if isinstance(cell, tuple):
        return f"<td>{tag('div', cell[0])}{tag('small', cell[1])}</td>"
    return tag("td", cell)


def picture(style: str, size: tuple[float, float], marks: Iterable[str], caption: str) -> str:
    """A figure in SVG. `marks` are markup already. The caption's first sentence describes it."""
    description = escape(caption.partition(". ")[0])
    return (
        f'<figure class="{style}"><svg viewBox="0 0 {size[0]:.0f} {size[1]:.0f}" role="img" '
        f'aria-label="{description}">{"".join(marks)}</svg>{tag("figcaption", caption)}</figure>'
    )


def page(title: str, parts: Iterable[str]) -> str:
    """Its policy lets the browser run the one script, and load nothing."""
    style, script = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("report.css", "report.js")
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = "default-src 'none'; style-src 'unsafe-inline'; "
    policy += f"script-src 'sha256-{digest}'"
    body = "\n".join(parts)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f"{tag('title', title)}\n<style>\n{style}</style></head>\n"
        f"<body><main>\n{body}\n</main>\n<script>{script}</script></body></html>\n"
    )
