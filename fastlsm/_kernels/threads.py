"""Running kernels, which release the GIL, on several threads.

Work is cut by its size alone and results come back in task order, so the number of threads never
changes a result. Python's threads are used and OpenMP is not: they exist under every compiler,
survive `fork`, and do not spin while they wait.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

T = TypeVar("T")

NODES_PER_TASK = 16_384


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A pool for each process id, since a forked child inherits no threads."""
    return ThreadPoolExecutor(max_workers=256, thread_name_prefix="fastlsm")


def run(task: Callable[[int], T], count: int, threads: int) -> list[T]:
    """`[task(0), ..., task(count - 1)]`, computed on up to `threads` threads."""
    if count == 1:
        return [task(0)]
    if threads == 1 or not count:
        return [task(index) for index in range(count)]
    waiting = list(range(count - 1, -1, -1))
    results: dict[int, T] = {}

    def work() -> None:
        while True:
            try:
                index = waiting.pop()
            except IndexError:
                return
            results[index] = task(index)

    helpers = [_pool(os.getpid()).submit(work) for _ in range(min(threads, count) - 1)]
    try:
        work()
    finally:
        waiting.clear()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[index] for index in range(count)]


def over_nodes(
    kernel: Callable[..., T], n: int, threads: int, *arguments: object, size: int = NODES_PER_TASK
) -> list[T]:
    """`kernel(*arguments, start, stop)` for each run of `size` nodes."""
    if n <= size:
        return [kernel(*arguments, 0, n)]
    return run(
        lambda index: kernel(*arguments, index * size, min(n, (index + 1) * size)),
        -(-n // size),
        threads,
    )
