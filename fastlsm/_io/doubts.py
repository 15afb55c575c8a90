"""Keeping the doubts few enough to be read."""

import re

from .common import count, examples

FEW = 3
_QUOTED = r"""'[^']*'|"[^"]*\""""
_PARTICULARS = rf"(?:(?:{_QUOTED}|-?\d[\d.,e+]*)(?:, | and \d* ?more)?)+"


def condensed(doubts: list[str]) -> tuple[list[str], list[str]]:
    """The doubts to give, and those that become notes.

    If there are more than a few, then of those that differ only in the names and numbers that they
    quote, the first speaks for all. A survey may well have the code 99 in fifty columns.
    """
    doubts = list(dict.fromkeys(doubts))
    if len(doubts) <= FEW:
        return doubts, []
    kinds: dict[tuple[str, str], list[str]] = {}
    for doubt in doubts:
        file_name, _, text = doubt.partition(": ")
        kinds.setdefault((file_name, re.sub(_PARTICULARS, "", text)), []).append(doubt)
    given, noted = [], []
    for first, *others in kinds.values():
        given.append(first + _and_others(others))
        noted.extend(others)
    return given, noted


def _and_others(doubts: list[str]) -> str:
    if not doubts:
        return ""
    quoted = (re.search(_QUOTED, doubt.partition(": ")[2]) for doubt in doubts)
    subjects = examples((found[0][1:-1] for found in quoted if found), 8)
    return f" The notes give {count(len(doubts), 'like case')}{subjects and ': '}{subjects}."
