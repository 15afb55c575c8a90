"""How well some questions predict ties that the choice of those questions never saw.

The predictor is a logistic regression of ties on the sums and the products of two nodes' answers.
"""

from dataclasses import dataclass

import numpy as np

from .._data.network import Network, among, decode, encode, pair_keys
from .._fitted.auc import area_under_curve
from .._tuned import STRENGTHS
from .questions import Questions
from .regression import RidgeLogistic

MOST_TIES = 4000
NON_TIES = 3  # for each tie
MOST_CELLS = 1 << 25  # of the pairs' features
MOST_CROSSED = 20  # columns of each mode


@dataclass(frozen=True)
class Pairs:
    """Ties and non-ties, in the same ratio in each group, so that its density tells nothing."""

    pairs: np.ndarray
    tied: np.ndarray

    @classmethod
    def of(cls, network: Network, rng: np.random.Generator) -> "Pairs":
        ties = network.ties[np.sort(rng.permutation(len(network.ties))[:MOST_TIES])]
        groups = np.repeat(network.blocks.codes[ties[:, 0]], NON_TIES)
        ends = [_random_members(network, groups, network.modes[end], rng) for end in (0, -1)]
        keys = encode(network.observed(np.column_stack(ends)), network.n, network.directed)
        others = decode(keys[~among(keys, pair_keys(network.ties, network.n))], network.n)
        tied = np.arange(len(ties) + len(others)) < len(ties)
        order = rng.permutation(len(tied))
        return cls(np.concatenate([ties, others])[order], tied[order])


def _random_members(
    network: Network, groups: np.ndarray, mode: slice, rng: np.random.Generator
) -> np.ndarray:
    """One node of this mode from each of `groups`. The nodes are in the order of their groups."""
    codes = network.blocks.codes[mode]
    return mode.start + rng.integers(
        codes.searchsorted(groups), codes.searchsorted(groups, "right")
    )


def pair_features(questions: Questions, chosen: list[int], pairs: np.ndarray) -> np.ndarray:
    """A row of regressors for each pair, from its two nodes' answers to the chosen questions.

    They are each column's sum and product, or for directed ties the sender's and receiver's apart.

    In two modes a column describes one end, so the products are of a row's and a column's answers.
    """
    widths = np.diff(questions.first_columns)
    answers = np.hstack([questions.batch(np.array([q]), widths[q]).answers for q in chosen])
    sender, receiver = answers[pairs.T]
    features = [sender, receiver] if questions.network.directed else [sender + receiver]
    if questions.network.split:
        rows, columns = (end[:, end.any(axis=0)][:, :MOST_CROSSED] for end in (sender, receiver))
        features.append((rows[:, :, None] * columns[:, None]).reshape(len(pairs), -1))
    else:
        features.append(sender * receiver)
    stacked = np.hstack(features)
    return stacked / np.maximum(stacked.std(axis=0), 1e-9)


def held_out_aucs(
    questions: Questions, chosen: list[int], sample: Pairs, unseen: np.ndarray
) -> np.ndarray:
    """The AUC at each penalty in STRENGTHS, on the pairs that have an `unseen` node.

    The logistic regression learns from the other pairs.
    """
    width = 3 * np.diff(questions.first_columns)[chosen].sum()
    some = slice(max(MOST_CELLS // max(width, 1), 100))
    pairs, tied = sample.pairs[some], sample.tied[some]
    tested = unseen[pairs].any(axis=1)
    if len(np.unique(tied[tested])) < 2 or len(np.unique(tied[~tested])) < 2:
        return np.full(len(STRENGTHS), np.nan)
    if not chosen:
        return np.full(len(STRENGTHS), 0.5)
    features, aucs = pair_features(questions, chosen, pairs), []
    regression, held_out = RidgeLogistic(features[~tested], tied[~tested]), features[tested]
    for strength in STRENGTHS:
        scores = held_out @ regression.slopes(1 / strength)
        aucs.append(area_under_curve(scores[tied[tested]], scores[~tied[tested]]))
    return np.array(aucs)
