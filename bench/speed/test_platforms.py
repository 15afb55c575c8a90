"""The Windows wheel under Wine, beside the Linux build. Wine emulates no instruction."""

from typing import Any

import numpy as np
import pytest

import fastlsm

from .conftest import Stopwatch
from .test_files import files_of

pytestmark = pytest.mark.table("platforms")
ENVIRONMENTS = {"Linux": "today", "Windows": "windows"}
FITS = {
    "A fit, 200 nodes": (200, 1, 30),
    "A fit, 2,000 nodes, one core": (2000, 1, 15),
    "A fit, 2,000 nodes, two cores": (2000, 2, 15),
    "A fit, 100,000 nodes, two cores": (100_000, 2, 5),
}


def _race(stopwatch: Stopwatch, work: str, rounds: int, adapter: str, **given: Any) -> list[Any]:
    calls = {who: stopwatch.remote(own, adapter, **given) for who, own in ENVIRONMENTS.items()}
    return list(stopwatch.race(work, calls, rounds).values())


def test_kernel(stopwatch: Stopwatch) -> None:
    data = fastlsm.simulate(10_000, density=1e-3, random_state=0)
    given = {"A": data.adjacency, "Z": data.positions.astype(np.float32), "alpha": data.sociability}
    linux, windows = _race(stopwatch, "The kernel, n=10,000", 30, "fastlsm_kernel", **given)
    np.testing.assert_allclose(windows, linux, atol=1e-5 * np.abs(linux).max())


@pytest.mark.parametrize("work", FITS)
def test_fits(stopwatch: Stopwatch, work: str) -> None:
    n, jobs, rounds = FITS[work]
    data = fastlsm.simulate(n, density=10 / n, random_state=0)
    given = {"A": data.adjacency, "Y": data.covariates, "jobs": jobs}
    linux, windows = _race(stopwatch, work, rounds, "fastlsm_selection", **given)
    np.testing.assert_array_equal(linux < 1e-4, windows < 1e-4)


def test_reading(stopwatch: Stopwatch) -> None:
    paths = list(map(str, files_of(100_000)))
    found = _race(stopwatch, "Reading 100,000 nodes", 5, "fastlsm_files", paths=paths)
    np.testing.assert_array_equal(*found)
