"""From two CSV files to a network, and to the report."""

import subprocess
import sys
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import pytest

from ..common import ROOT
from ..surveys import write_files
from .conftest import Stopwatch, installed
from .tables import RELEASE

FOLDER = TemporaryDirectory()
PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e9)"""
ENVIRONMENTS = {RELEASE: "release", "fastlsm": "today"}


@cache
def files_of(n: int, columns: int = 10) -> tuple[Path, Path]:
    return write_files(n, columns, Path(FOLDER.name))


def _skip_if_quick(stopwatch: Stopwatch, n: int) -> None:
    if stopwatch.quick and n > 300_000:
        pytest.skip("it takes minutes")


@pytest.mark.table("reading")
@pytest.mark.parametrize("n", [100_000, 300_000, 1_000_000])
def test_reading(stopwatch: Stopwatch, n: int) -> None:
    _skip_if_quick(stopwatch, n)
    paths = list(map(str, files_of(n)))
    calls = {"pandas": stopwatch.remote("today", "fastlsm_files", paths=paths, by_pandas=True)}
    for who, environment in ENVIRONMENTS.items():
        calls[who] = stopwatch.remote(environment, "fastlsm_files", paths=paths)
    found = stopwatch.race(f"{n:,} nodes", calls, 2)
    np.testing.assert_allclose(found["fastlsm"], found["pandas"])
    np.testing.assert_array_equal(found["fastlsm"], found[RELEASE])


def _command(environment: str, given: list[Any], out: Path) -> float:
    """Returns its peak memory in GB."""
    words = [installed(environment), "-m", "fastlsm", "fit", *given, "--out", out]
    # A child's peak starts at its parent's size, so a small process stands between.
    return float(subprocess.check_output([sys.executable, "-c", PEAK, *words], cwd=out.parent))


def _race(stopwatch: Stopwatch, work: str, given: list[Any], rounds: int) -> None:
    folder = stopwatch.folder
    calls = {who: partial(_command, own, given, folder / own) for who, own in ENVIRONMENTS.items()}
    for who, peak in stopwatch.race(f"`fastlsm fit` on {work}", calls, rounds).items():
        stopwatch.note(who, {"peak GB": f"{peak:.2f}"})
    for name, column in (("covariates.csv", "selected"), ("shortlist.csv", "covariate")):
        before, now = (folder / own / name for own in ENVIRONMENTS.values())
        if before.exists() or now.exists():
            assert pd.read_csv(before)[column].equals(pd.read_csv(now)[column])


@pytest.mark.table("command")
def test_command_on_a_survey(stopwatch: Stopwatch) -> None:
    given = [ROOT / "examples/survey.csv", "--groups", "class", "--directed"]
    _race(stopwatch, "examples/survey.csv", given, 5)


@pytest.mark.table("command")
@pytest.mark.parametrize(("n", "columns"), [(300_000, 20), (1_000_000, 10)])
def test_command(stopwatch: Stopwatch, n: int, columns: int) -> None:
    _skip_if_quick(stopwatch, n)
    ties, nodes = files_of(n, columns)
    work = f"{n:,} nodes and {columns} columns"
    _race(stopwatch, work, [ties, "--nodes", nodes], 2 if n < 10**6 else 1)
