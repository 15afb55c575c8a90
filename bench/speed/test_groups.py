"""A study in one fit, beside a fit for each group; and the cost of ten times as many groups."""

import numpy as np
import pytest

import fastlsm

from ..common import DATA, villages
from ..networks import classes, correlated_covariates
from .conftest import Stopwatch, needs_data


@pytest.mark.table("groups")
@needs_data
@pytest.mark.parametrize("cores", [1, 2])
def test_karnataka(stopwatch: Stopwatch, cores: int) -> None:
    each, whole = villages(), fastlsm.datasets.load_karnataka(DATA / "karnataka", study=True)
    model = fastlsm.JointLSMLasso(n_jobs=cores, random_state=0)
    calls = {
        "75 fits": lambda: [model.fit(*village) for village in each],
        "one fit": lambda: model.fit(whole.adjacency, whole.covariates, groups=whole.groups),
    }
    stopwatch.race(f"Karnataka's villages, n_jobs={cores}", calls, 6)


@pytest.mark.table("groups")
@pytest.mark.parametrize(("size", "count"), [(5, 2000), (25, 400), (200, 75)])
def test_ten_times_the_groups(stopwatch: Stopwatch, size: int, count: int) -> None:
    rng, calls = np.random.default_rng(0), {}
    model = fastlsm.JointLSMLasso(random_state=0)
    for groups in (10 * count, count):
        A, z, labels = classes(np.full(groups, size), rng, degree=min(size / 3, 9))
        Y = correlated_covariates(z, rng)
        calls[f"{groups:,} groups"] = lambda A=A, Y=Y, labels=labels: model.fit(A, Y, groups=labels)
    stopwatch.race(f"Groups of {size}, with 25 covariates", calls, 3)
