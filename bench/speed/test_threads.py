"""Two cores against one. Each pair must also give identical numbers."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pytest

import fastlsm

from ..common import DATA, villages
from .conftest import Stopwatch

Work = Callable[[int], Any]


def kernel(n: int) -> Work:
    data = fastlsm.simulate(n, density=min(26 / n, 0.013), random_state=0)
    A, Z = data.adjacency, data.positions.astype(np.float32)
    return lambda jobs: fastlsm.dyadic_loss_grad(A, Z, data.sociability, n_jobs=jobs)[1]


def path(n: int, q: int) -> Work:
    data = fastlsm.simulate(n, q, q // 5, random_state=0)
    return lambda jobs: fastlsm.group_lasso_path(data.positions, data.covariates, n_jobs=jobs).coefs


def pilot() -> Work:
    if not DATA.is_dir():
        pytest.skip("the public networks are absent; point FASTLSM_DATA at their folder")
    networks = villages()
    return lambda jobs: fastlsm.pilot_study(networks, n_jobs=jobs, random_state=0).pvalues


def small_fit() -> Work:
    data = fastlsm.simulate(random_state=0)
    A, Y = data.adjacency, data.covariates
    return lambda jobs: fastlsm.JointLSMLasso(n_jobs=jobs, random_state=0).fit_transform(A, Y)


CASES: dict[str, tuple[Callable[[], Work], int]] = {
    "kernel, n=10,000": (lambda: kernel(10_000), 90),
    "path, n=2,000, q=10,000": (lambda: path(2000, 10_000), 6),
    "75 villages": (pilot, 6),
    "kernel, n=200": (lambda: kernel(200), 3000),
    "path, n=200, q=25": (lambda: path(200, 25), 900),
    "default fit, n=200": (small_fit, 60),
}


@pytest.mark.parametrize("name", CASES)
def test_cores(stopwatch: Stopwatch, name: str) -> None:
    work, rounds = CASES[name][0](), CASES[name][1]
    np.testing.assert_array_equal(work(1), work(2))
    stopwatch.alternate(f"Cores: {name}", {f"n_jobs={j}": partial(work, j) for j in (1, 2)}, rounds)
    stopwatch.note("identical")
