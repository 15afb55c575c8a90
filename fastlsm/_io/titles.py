"""Telling the title lines above a table from its rows."""

import re
from collections import Counter

from .names import ID_NAMES, endpoint_columns, is_key_name, plain
from .values import NUMBER


def usual_width(rows: list[list[str]]) -> int:
    return Counter(map(len, reversed(rows))).most_common(1)[0][0] if rows else 0


def _is_number(cell: str) -> bool:
    return re.fullmatch(NUMBER, cell.strip()) is not None


def _is_header_below_groups(filled: list[list[str]], index: int, width: int) -> bool:
    """Whether a full row of names, one of them for ids, lies between a sparser row and numbers."""
    above, names, below = filled[index - 1 : index + 2]
    are_words = not any(map(_is_number, above + names))
    is_header = len(names) == width > len(above) and any(map(is_key_name, names))
    return (
        are_words and is_header and not any(map(is_key_name, above)) and any(map(_is_number, below))
    )


def title_rows(rows: list[list[str]], delimiter: str) -> int:
    width = usual_width(rows)
    filled = [[cell for cell in row if cell.strip()] for row in rows]
    if usual_width(filled) < 2:
        return 0
    for index, cells in enumerate(filled[: min(10, len(rows) - 1)]):
        fits = len(rows[index]) == width
        if fits and endpoint_columns(cells) is not None:
            return index
        full = len(cells) == width > max(map(len, filled[:index]), default=width)
        if full and plain(cells[0]) in ID_NAMES and not any(map(_is_number, cells)):
            return index
        if index and _is_header_below_groups(filled, index, width):
            return index
        if cells and _is_number(cells[0]):
            break
    for index, cells in enumerate(filled[:-1]):
        if cells and (_is_number(cells[0]) or plain(cells[0]) in ID_NAMES):
            return index
        lone = len(cells) == 1 and (width > 2 or rows[index][0].strip())
        misfit = len(rows[index]) < width - 1 or (
            delimiter == " "
            and len(cells) > width == min(map(len, rows[index + 1 :]))
            and len(rows[-1]) == len(rows[-2]) == width
        )
        above_header = len(rows[index]) != width and plain(rows[index + 1][0]) in ID_NAMES
        if not (lone or misfit or above_header):
            return index
    return 0
