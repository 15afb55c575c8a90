"""Two cores against one. Each pair must also give identical numbers."""

import hashlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pytest

import fastlsm

from ..common import DATA, network, villages
from .conftest import Stopwatch

Work = Callable[[int], Any]


def kernel(n: int) -> Work:
    data = fastlsm.simulate(n, density=min(26 / n, 0.013), random_state=0)
    A, Z = data.adjacency, data.positions.astype(np.float32)
    return lambda jobs: fastlsm.dyadic_loss_grad(A, Z, data.sociability, n_jobs=jobs)[1]


def path(n: int, q: int) -> Work:
    data = fastlsm.simulate(n, q, q // 5, random_state=0)
    return lambda jobs: fastlsm.group_lasso_path(data.positions, data.covariates, n_jobs=jobs).coefs


def independent() -> Work:
    """Tasks that share nothing and fit in cache, so that only the host limits them."""

    def work(jobs: int) -> list[bytes]:
        with ThreadPoolExecutor(jobs) as pool:
            return list(
                pool.map(lambda _: hashlib.pbkdf2_hmac("sha1", b"", b"", 200_000), range(16))
            )

    return work


def real_fit() -> Work:
    require_data()
    A = network("facebook_page_page")
    return lambda jobs: fastlsm.JointLSM(8, n_jobs=jobs, random_state=0).fit_transform(A)


def require_data() -> None:
    if not DATA.is_dir():
        pytest.skip("the public networks are absent; point FASTLSM_DATA at their folder")


def pilot() -> Work:
    require_data()
    networks = villages()
    return lambda jobs: fastlsm.pilot_study(networks, n_jobs=jobs, random_state=0).pvalues


def small_fit() -> Work:
    data = fastlsm.simulate(random_state=0)
    A, Y = data.adjacency, data.covariates
    return lambda jobs: fastlsm.JointLSMLasso(n_jobs=jobs, random_state=0).fit_transform(A, Y)


CASES: dict[str, tuple[Callable[[], Work], int]] = {
    "a perfectly parallel loop": (independent, 5),
    "facebook_page_page, k=8": (real_fit, 5),
    "kernel, n=10,000": (lambda: kernel(10_000), 30),
    "path, n=2,000, q=10,000": (lambda: path(2000, 10_000), 3),
    "75 villages": (pilot, 3),
    "default fit, n=200": (small_fit, 60),
}


@pytest.mark.table("cores")
@pytest.mark.parametrize("name", CASES)
def test_cores(stopwatch: Stopwatch, name: str) -> None:
    work, rounds = CASES[name][0](), CASES[name][1]
    calls = {f"n_jobs={jobs}": partial(work, jobs) for jobs in (1, 2)}
    np.testing.assert_array_equal(*stopwatch.race(name, calls, rounds).values())
