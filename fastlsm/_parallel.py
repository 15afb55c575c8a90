"""How many cores to use, and how independent work reaches them."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from numbers import Integral
from typing import Any, TypeVar

import joblib
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

from ._progress import progress_bar

T = TypeVar("T")


@cache
def _allowed_cores(affinity: int) -> int:
    """joblib reads the container's CPU quota, which is too slow to repeat for every call."""
    return joblib.cpu_count()


def _nested() -> bool:
    return bool(get_active_backend()[0].nesting_level)


def thread_count(n_jobs: int | None, worthwhile: bool = True) -> int:
    """The threads that `n_jobs` asks for, within what this process may use.

    Work that is not `worthwhile` gets one, and is spared the cost of asking.
    """
    if n_jobs is None:
        return 1
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a non-zero integer (-1 for all cores), not {n_jobs!r}.")
    if n_jobs == 1 or not worthwhile:
        return 1
    cores = _allowed_cores(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 0)
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if limit.isdigit() and int(limit) > 0:
        cores = min(cores, int(limit))
    if _nested():
        return 1
    return min(int(n_jobs), cores) if n_jobs > 0 else max(1, cores + 1 + int(n_jobs))


def spread(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    *,
    prefer: str = "threads",
    worthwhile: bool = True,
    label: str | None = None,
    verbose: bool | None = None,
) -> list[T]:
    """`[function(*task) for task in tasks]` through joblib, with a progress bar if labelled.

    Work that is not `worthwhile` stays in this thread, unless the caller chose a cluster
    with `joblib.parallel_config`.
    """
    workers = thread_count(n_jobs, worthwhile)
    backend = get_active_backend()[0]
    local = type(backend).__module__ == joblib.parallel.ThreadingBackend.__module__
    on_cluster = not local and n_jobs not in (1, None) and not _nested()
    try:
        get_active_backend(prefer=prefer)
    except ValueError:  # the caller requires shared memory
        prefer = "threads"
    results: Iterator[T] = (function(*task) for task in tasks)
    if len(tasks) > 1 and (on_cluster or workers > 1):
        parallel = joblib.Parallel(
            n_jobs if on_cluster else workers,
            prefer=prefer,
            return_as="generator" if backend.supports_return_generator else "list",
        )
        results = parallel(joblib.delayed(function)(*task) for task in tasks)
    if label is None:
        return list(results)
    done = []
    with progress_bar(label, verbose, len(tasks)) as advance:
        for result in results:
            done.append(result)
            advance()
    return done


class _BlasLimit:
    """Holds BLAS to one thread while any fit runs, so that its sums have one order."""

    def __init__(self) -> None:
        self.lock, self.users = threading.Lock(), 0
        self.before: list[int] = []

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self.lock:
            if not self.users:
                self.before = [library.get_num_threads() for library in _blas_libraries()]
                _set_blas_threads([1] * len(self.before))
            self.users += 1
        try:
            yield
        finally:
            with self.lock:
                self.users -= 1
                if not self.users:
                    _set_blas_threads(self.before)


@cache
def _blas_libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  # it brings a BLAS of its own, which must be loaded by now

    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set_blas_threads(counts: list[int]) -> None:
    """The last fit to end may be on another thread than the first to start.

    Since version 3.8, threadpoolctl ignores that thread unless the first gives up its control.
    """
    for library, count in zip(_blas_libraries(), counts, strict=True):
        library.set_num_threads(count)
        if hasattr(library, "clear_controlling_thread"):
            library.clear_controlling_thread()


serial_blas = _BlasLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: setattr(serial_blas, "lock", threading.Lock()))
