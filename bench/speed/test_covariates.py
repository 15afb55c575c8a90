"""Selection among many covariates, and what follows it."""

from pathlib import Path
from typing import Any

import numpy as np
import pytest

import fastlsm

from ..surveys import numeric_columns, rated_items
from .conftest import Stopwatch
from .tables import RELEASE

CASES = {
    "2,000 rated items with gaps": (rated_items, 2000),
    "10,000 numeric columns": (numeric_columns, 10_000),
}


@pytest.mark.table("covariates")
@pytest.mark.parametrize("name", CASES)
def test_selection(stopwatch: Stopwatch, name: str) -> None:
    make, count = CASES[name]
    (A, Y), tenth = make(count), make(count // 10)[1]
    entrants = {
        RELEASE: ("release", Y, 2),
        "fastlsm": ("today", Y, 2),
        "fastlsm, one core": ("today", Y, 1),
        "fastlsm, a tenth of the columns": ("today", tenth, 2),
    }
    calls = {
        who: stopwatch.remote(environment, "fastlsm_selection", A=A, Y=table, jobs=jobs)
        for who, (environment, table, jobs) in entrants.items()
    }
    found = stopwatch.race(name, calls, 3)
    np.testing.assert_array_equal(found["fastlsm"], found["fastlsm, one core"])
    agreement = np.corrcoef(np.log(found[RELEASE]), np.log(found["fastlsm"]))[0, 1]
    stopwatch.note(RELEASE, {"correlation of log p with today's": agreement})
    assert agreement > 0.99


@pytest.mark.table("after-the-fit")
@pytest.mark.parametrize("name", CASES)
def test_what_follows_the_fit(stopwatch: Stopwatch, name: str, tmp_path: Path) -> None:
    """In the order of the calls, so `save` reuses what `associations` has counted."""
    make, count = CASES[name]
    data, model = make(count), fastlsm.JointLSMLasso(random_state=0)
    calls: dict[str, Any] = {
        "the fit": lambda: model.fit(*data),
        "associations()": model.associations,
        "save": lambda: model.save(tmp_path / "model.npz"),
    }
    assert len(stopwatch.race(name, calls, 3)["associations()"]) >= 3 * count
