"""From two CSV files to a network, and to the report."""

import subprocess
import sys
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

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
def files_of(n: int) -> tuple[Path, Path]:
    if not n:
        return ROOT / "examples/ties.csv", ROOT / "examples/people.csv"
    return write_files(n, Path(FOLDER.name))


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


def _command(environment: str, n: int, out: Path, *more: str) -> float:
    """Returns its peak memory in GB."""
    ties, nodes = files_of(n)
    words = [installed(environment), "-m", "fastlsm", "fit", ties, "--nodes", nodes, "--out", out]
    # A child's peak starts at its parent's size, so a small process stands between.
    return float(
        subprocess.check_output([sys.executable, "-c", PEAK, *words, *more], cwd=out.parent)
    )


@pytest.mark.table("command")
@pytest.mark.parametrize("n", [0, 300_000, 1_000_000])
def test_command(stopwatch: Stopwatch, n: int, tmp_path: Path) -> None:
    """The release makes no short list, so one entrant goes without."""
    _skip_if_quick(stopwatch, n)
    files_of(n)
    calls = {who: partial(_command, own, n, tmp_path / own) for who, own in ENVIRONMENTS.items()}
    if not n:
        calls["fastlsm, --shortlist 0"] = partial(calls["fastlsm"], "--shortlist", "0")
    work = f"`fastlsm fit` on {f'{n:,} nodes' if n else 'examples/'}"
    for who, peak in stopwatch.race(work, calls, 1 if n else 4).items():
        stopwatch.note(who, {"peak GB": f"{peak:.2f}"})
    before, now = (pd.read_csv(tmp_path / own / "covariates.csv") for own in ENVIRONMENTS.values())
    assert before["selected"].equals(now["selected"])
