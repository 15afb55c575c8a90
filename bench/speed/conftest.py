"""Times each case, and prints one table of ratios at the end."""

import os
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

from ..common import ROOT, markdown
from ..rivals.remote import remote

ROWS: list[dict[str, Any]] = []


@dataclass
class Stopwatch:
    """The first case timed for a piece of work is the baseline of those that follow."""

    benchmark: Any
    quick: bool
    folder: Path

    def time(
        self, work: str, who: str, call: Callable[[], Any], rounds: int, per: float = 1
    ) -> Any:
        with threadpool_limits(1):
            rounds = max(rounds // 3, 1) if self.quick else rounds
            result = self.benchmark.pedantic(call, rounds=rounds, warmup_rounds=int(rounds > 3))
        self.seconds = self.benchmark.stats.stats.min / per
        ROWS.append({"work": work, "who": who, "seconds": self.seconds, "accuracy": ""})
        return result

    def time_rival(
        self, work: str, who: str, adapter: str, rounds: int, per: float = 1, **arrays: Any
    ) -> np.ndarray:
        python = os.environ.get("FASTLSM_RIVALS", str(ROOT / ".venv-rivals/bin/python"))
        if not Path(python).exists():
            pytest.skip("the rivals' environment is absent; `make bench` creates it")
        with remote(python, adapter, self.folder, **arrays) as call:
            self.time(work, who, call, rounds, per)
        return np.load(self.folder / "result.npy")

    def alternate(self, work: str, calls: dict[str, Callable[[], Any]], rounds: int) -> None:
        """Time the calls in turn, so that a slow spell of a shared machine hits them alike."""
        best = dict.fromkeys(calls, float("inf"))

        def each() -> None:
            for who, call in calls.items():
                best[who] = min(best[who], timeit.timeit(call, number=1))

        self.benchmark.pedantic(each, rounds=max(rounds // 3, 1) if self.quick else rounds)
        ROWS.extend({"work": work, "who": w, "seconds": s, "accuracy": ""} for w, s in best.items())

    def note(self, accuracy: str) -> None:
        ROWS[-1]["accuracy"] = accuracy


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--quick", action="store_true", help="fewer rounds and fewer columns")


@pytest.fixture
def stopwatch(benchmark: Any, request: pytest.FixtureRequest, tmp_path: Path) -> Stopwatch:
    return Stopwatch(benchmark, request.config.getoption("--quick"), tmp_path)


def pytest_terminal_summary(terminalreporter: Any) -> None:
    if ROWS:
        table = pd.DataFrame(ROWS)
        baseline = table.groupby("work")["seconds"].transform("first")
        table.insert(2, "ms", table["seconds"] * 1e3)
        table.insert(3, "times faster", baseline / table.pop("seconds"))
        table["work"] = table["work"].mask(table["work"] == table["work"].shift(), "")
        terminalreporter.write_line("\n" + markdown(table, 2))
