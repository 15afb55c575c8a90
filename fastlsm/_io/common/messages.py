"""Wording notes and doubts, and keeping the doubts few enough to be read."""

import re
from collections.abc import Iterable
from itertools import islice

import numpy as np

FEW = 3
_QUOTED = r"""'[^']*'|"[^"]*\""""
_PARTICULARS = rf"(?:(?:{_QUOTED}|-?\d[\d.,e+]*)(?:, | and \d* ?more)?)+"


def count(number: int | np.integer, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def examples(values: Iterable[object], most: int = 4) -> str:
    shown = [repr(str(value)[:60]) for value in islice(values, most + 1)]
    return ", ".join(shown[:most]) + (" and more" if len(shown) > most else "")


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
