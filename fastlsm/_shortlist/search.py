"""Choosing questions one at a time, and dropping those that later ones make redundant."""

from dataclasses import dataclass

import numpy as np

from .._selection.evidence import benjamini_hochberg
from .._tuned import LONGEST_LIST
from .remaining import Features, Remaining


@dataclass(frozen=True)
class Rule:
    """Step s takes a question only if its p-value is at most fdr * s / q, of q questions."""

    fdr: float
    size: int | None
    keep: list[int]

    def log_threshold(self, step: int, features: Features) -> float:
        return float(np.log(self.fdr * max(step, 1) / len(features.questions.candidates)))


@dataclass(frozen=True)
class Path:
    """The questions that forward selection chose, and the evidence left at each step.

    `steps[s]` is the evidence that the first s of `chosen` leave, up to and with all of them.
    """

    chosen: list[int]
    steps: list[Remaining]
    passed: int  # the first so many were kept or passed the rule, and the rest fill up the list


def search(features: Features, rule: Rule) -> Path:
    """Forward steps until the rule stops them, then a backward step, and so on until neither helps.

    With a size, the list is then filled up with the best that are left.
    """
    chosen, dropped = list(rule.keep), list[int]()
    seen: dict[tuple[int, ...], Remaining] = {}

    def left_by(some: list[int]) -> Remaining:
        if tuple(some) not in seen:
            seen[tuple(some)] = features.remaining(some)
        return seen[tuple(some)]

    while True:
        while len(chosen) < _longest(features, rule, chosen):
            left, step = left_by(chosen), len(chosen) - len(rule.keep) + 1
            passing = left.log_pvalues <= rule.log_threshold(step, features)
            passing[dropped] = False
            if not passing.any():
                break
            chosen.append(_best(features, left, passing))
        if (weakest := _redundant(features, rule, chosen)) is None:
            break
        chosen.remove(weakest)
        dropped.append(weakest)
    passed = len(chosen)
    while len(chosen) < (rule.size or 0):
        others = ~np.isin(np.arange(len(features.questions.widths)), chosen)
        chosen.append(_best(features, left_by(chosen), others))
    return Path(chosen, [left_by(chosen[:step]) for step in range(len(chosen) + 1)], passed)


def _longest(features: Features, rule: Rule, chosen: list[int]) -> int:
    """The greatest length of the list. Without a size, it ends before its regression overfits."""
    if rule.size is not None:
        return rule.size
    questions = features.questions
    has_room = 2 * questions.widths[chosen].sum() < (questions.null.sizes - 1).sum()
    return LONGEST_LIST if has_room else 0


def _best(features: Features, left: Remaining, allowed: np.ndarray) -> int:
    """Among equals, such as exact copies, the first in an order that the data alone decide."""
    candidates = features.questions.candidates
    candidates = candidates[allowed[candidates]]
    evidence = left.evidence[candidates]
    return int(candidates[np.argmax(evidence >= evidence.max() * (1 - 1e-4))])


def _redundant(features: Features, rule: Rule, chosen: list[int]) -> int | None:
    """The one with the least evidence given the rest, if it would not pass as the last."""
    free = chosen[len(rule.keep) :]
    cases = [([other for other in chosen if other != one], np.array([one])) for one in free[:-1]]
    left = features.each_remaining(cases)
    logs = [own.log_pvalues[question] for own, question in zip(left, free, strict=False)]
    if not logs or max(logs) <= rule.log_threshold(len(free), features):
        return None
    return free[int(np.argmax(logs))]


def related(features: Features, first: Remaining, fdr: float) -> np.ndarray:
    """The questions that Benjamini and Hochberg's rule selects, each tested by itself."""
    candidates = features.questions.candidates
    ranked = candidates[np.argsort(first.log_pvalues[candidates], kind="stable")]
    return ranked[benjamini_hochberg(np.exp(first.log_pvalues[ranked])) <= fdr]
