"""How long Ctrl-C can wait: the longest gap between two runs of a signal handler."""

import signal
import time
from pathlib import Path

import numpy as np
import pytest

from fastlsm._cli import main

from .conftest import Stopwatch
from .test_files import files_of


@pytest.mark.table("interrupts")
def test_the_longest_wait(stopwatch: Stopwatch, tmp_path: Path) -> None:
    n, times = 300_000 if stopwatch.quick else 1_000_000, []
    ties, nodes = map(str, files_of(n))
    signal.signal(signal.SIGALRM, lambda *_: times.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    try:
        assert main(["fit", ties, "--nodes", nodes, "--out", str(tmp_path)]) == 0
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    work = f"The longest wait for Ctrl-C in `fastlsm fit`, {n:,} nodes"
    stopwatch.record(work, "fastlsm", np.diff(times).max())
