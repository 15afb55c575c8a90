"""The short list beside a default fit, and as the questions grow."""

from functools import partial
from typing import Any

import numpy as np
import pytest

import fastlsm

from ..networks import draw_network, latent_logits
from .conftest import Stopwatch

NODES = 1000
alone = partial(fastlsm.shortlist, n_folds=0, n_resamples=0, random_state=0)


def survey(questions: int) -> tuple[Any, np.ndarray]:
    """Ten causes. A quarter of the other questions are noisy copies of them."""
    rng = np.random.default_rng(0)
    causes, angles = rng.random((NODES, 10)) < 0.5, np.arange(10) * np.pi / 10
    positions = 0.45 * (2 * causes - 1) @ np.c_[np.cos(angles), np.sin(angles)]
    logits = latent_logits(positions, rng.uniform(-0.5, 0.5, NODES), "inner")
    A = draw_network(logits, NODES, 11 / NODES, rng)
    flipped = np.where(np.arange(questions) < questions // 4, 0.15, 0.5)
    flipped[:10] = 0
    return A, causes[:, np.arange(questions) % 10] ^ (rng.random((NODES, questions)) < flipped)


@pytest.mark.table("shortlist")
def test_beside_a_fit(stopwatch: Stopwatch) -> None:
    A, Y = survey(400)
    calls = {
        "a default fit": lambda: fastlsm.JointLSMLasso(random_state=0).fit(A, Y),
        "the list, with its fit": lambda: alone(A, Y),
        "and the curve": lambda: alone(A, Y, n_folds=5),
        "and 20 resamples": lambda: alone(A, Y, n_resamples=20),
    }
    stopwatch.race("A short list of 400 questions on 1,000 nodes", calls, 3)


@pytest.mark.table("shortlist")
def test_many_questions(stopwatch: Stopwatch) -> None:
    calls = {f"{q:,} questions": partial(alone, *survey(q), size=10) for q in (1000, 10_000)}
    stopwatch.race("A short list of 10, on 1,000 nodes", calls, 3)
