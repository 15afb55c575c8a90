"""Progress bars that cost nothing on short work."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

QUIET_SECONDS = 2.0


@contextmanager
def progress_bar(
    label: str, verbose: bool | None, total: int | None = None
) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each step.

    With `verbose=None` the bar appears only once the work has proved long, and only in a
    terminal or a notebook.
    """
    wanted = _watched() if verbose is None else verbose
    due = time.monotonic() + (QUIET_SECONDS if verbose is None else 0)
    bar, steps = None, 0

    def advance() -> None:
        nonlocal bar, steps
        steps += 1
        if bar is not None:
            bar.update()
        elif wanted and time.monotonic() >= due:
            bar = tqdm(desc=label, total=total, initial=steps, leave=bool(verbose))

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()


def _watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
