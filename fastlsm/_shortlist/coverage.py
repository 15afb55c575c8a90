"""Which of the related questions a list makes redundant, and by which of its own."""

from dataclasses import dataclass

import numpy as np

from .remaining import Features
from .search import Path


@dataclass(frozen=True)
class Coverage:
    """The related questions that are not on the list, each in one of three places."""

    stood_for: dict[int, list[int]]  # by the listed question that takes half its evidence alone
    together: list[int]  # only the whole list takes half
    uncovered: list[int]


def coverage(features: Features, path: Path, related: np.ndarray) -> Coverage:
    """Assign each related question that is not listed to the listed one that stands for it.

    Each listed question is held fixed alone, since the order of the steps is no evidence.

    A question goes to the one that then takes the most of its evidence, if that is over half.
    """
    others = related[~np.isin(related, path.chosen)]
    if not (path.chosen and len(others)):
        return Coverage({question: [] for question in path.chosen}, [], others.tolist())
    half = path.steps[0].evidence[others] / 2
    by_one = features.each_remaining([([one], others) for one in path.chosen])
    left = np.array([own.evidence[others] for own in by_one])
    alone = left.min(axis=0) < half
    together = ~alone & (path.steps[-1].evidence[others] < half)
    stood_for = {
        question: others[alone & (left.argmin(axis=0) == place)].tolist()
        for place, question in enumerate(path.chosen)
    }
    return Coverage(stood_for, others[together].tolist(), others[~alone & ~together].tolist())
