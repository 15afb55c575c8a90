"""Times the entrants of each case in turn, and prints the tables of ratios at the end."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

from .. import manual
from ..common import DATA, markdown, python_of
from ..rivals.remote import Remote
from .tables import for_the_manual, listed

ROWS: dict[tuple[str | None, str, str], dict[str, Any]] = {}
TABLE_OF: dict[str, str] = {}  # for each case, also if it is then deselected
needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the public networks are absent; point FASTLSM_DATA at their folder"
)


def installed(environment: str) -> Path:
    if not (python := python_of(environment)).exists():
        pytest.skip(
            f"the {environment} environment is absent; see docs/measurements/performance.md"
        )
    return python


@dataclass
class Stopwatch:
    quick: bool
    folder: Path
    table: str | None
    remotes: list[Remote] = field(default_factory=list)
    work: str = ""

    def remote(self, environment: str, adapter: str, **arrays: Any) -> Remote:
        (folder := self.folder / str(len(self.remotes))).mkdir()
        self.remotes.append(Remote(installed(environment), adapter, folder, **arrays))
        return self.remotes[-1]

    def race(
        self, work: str, calls: dict[str, Callable[[], Any]], rounds: int, per: Any = 1
    ) -> dict[str, Any]:
        """Record each call's best time over `per`, and return the results.

        The first is the baseline. All get the same rounds, in turn, so that a slow spell of a
        shared machine hits them alike.
        """
        best, results, self.work = dict.fromkeys(calls, float("inf")), {}, work
        with threadpool_limits(1):
            for _ in range(max(rounds // 3, min(rounds, 2)) if self.quick else rounds):
                for who, call in calls.items():
                    start = time.perf_counter()
                    results[who] = call()
                    best[who] = min(best[who], time.perf_counter() - start)
        for who, seconds in best.items():
            seconds /= per.get(who, 1) if isinstance(per, dict) else per
            self.record(work, who, seconds)
            if isinstance(results[who], Remote):
                self.note(who, {"peak GB": f"{results[who].peak_gb():.2f}"})
        return {who: x.result() if isinstance(x, Remote) else x for who, x in results.items()}

    def record(self, work: str, who: str, seconds: float) -> None:
        ROWS[self.table, work, who] = {"work": work, "who": who, "seconds": seconds}

    def seconds(self, who: str) -> float:
        return ROWS[self.table, self.work, who]["seconds"]

    def note(self, who: str, facts: dict[str, Any]) -> None:
        """Further columns of an entrant's row in the last race."""
        ROWS[self.table, self.work, who] |= facts


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--quick", action="store_true", help="fewer rounds, and no slow rival")
    parser.addoption("--write", action="store_true", help=manual.WRITE_HELP)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "table(name): the manual's table that gets the case's rows")
    if config.getoption("--write") and config.getoption("--quick"):
        raise pytest.UsageError("The manual's tables need a full run, without --quick.")


def pytest_itemcollected(item: pytest.Item) -> None:
    if marker := item.get_closest_marker("table"):
        TABLE_OF[item.nodeid] = marker.args[0]


@pytest.fixture
def stopwatch(
    request: pytest.FixtureRequest, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> Iterator[Stopwatch]:
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # for the other processes
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # an installed rival has its own
    table = TABLE_OF.get(request.node.nodeid)
    watch = Stopwatch(request.config.getoption("--quick"), tmp_path, table)
    yield watch
    for remote in watch.remotes:
        remote.child.kill()


def _whole_tables(reporter: Any) -> set[str]:
    """Those whose every case ran and passed."""
    passed = {report.nodeid for report in reporter.stats.get("passed", [])}
    broken = {table for case, table in TABLE_OF.items() if case not in passed}
    return set(TABLE_OF.values()) - broken


def pytest_terminal_summary(terminalreporter: Any, config: pytest.Config) -> None:
    whole = _whole_tables(terminalreporter)
    for name in dict.fromkeys(table for table, _, _ in ROWS):
        rows = pd.DataFrame(row for (table, _, _), row in ROWS.items() if table == name)
        terminalreporter.write_line(f"\n{markdown(listed(rows, ratios=True))}")
        if config.getoption("--write") and name in whole:
            page = manual.TERM_SPEED if name.startswith(("terms", "panels")) else manual.PERFORMANCE
            manual.write(page, name, for_the_manual(name, rows))
