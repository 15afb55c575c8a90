"""Resumable runs: each task's result is a file, and a task with a file is not run again."""

import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed
from sklearn.exceptions import ConvergenceWarning
from tqdm import tqdm


def _run(function: Callable[..., Any], task: tuple[Any, ...], path: Path) -> Any:
    if not path.exists():
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            path.with_suffix(".part").write_text(json.dumps(function(*task)))
        path.with_suffix(".part").replace(path)
    return json.loads(path.read_text())


def run_all(
    function: Callable[..., Any], tasks: list[tuple[Any, ...]], folder: Path, *shared: Any
) -> list[Any]:
    """`function(*task, *shared)` for each task. Only the task names the file."""
    names = ["_".join([function.__name__, *map(str, task)]) for task in tasks]
    calls = (
        delayed(_run)(function, (*t, *shared), folder / f"{n}.json")
        for t, n in zip(tasks, names, strict=True)
    )
    results = Parallel(-1, return_as="generator")(calls)
    return list(tqdm(results, function.__name__, len(tasks), disable=None))
