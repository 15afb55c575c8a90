"""Refusing, before any work, what cannot be done."""

import os
from collections.abc import Hashable
from contextlib import suppress
from functools import cache
from numbers import Integral, Real
from pathlib import Path

MAX_NODES = 100_000_000
MAX_COMPONENTS = 128
MAX_LEVELS = 1_000
KINDS = ("binary", "categorical", "continuous", "count", "skip")  # that a covariate can be given

_QUOTAS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TooLargeError(MemoryError, ValueError):
    """A request that cannot fit in memory."""


@cache
def memory_bytes() -> float:
    """The machine's memory, or the container's if that is less."""
    known = []
    with suppress(AttributeError, ValueError, OSError):
        known.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for quota in _QUOTAS:
        with suppress(OSError, ValueError):
            known.append(int(Path(quota).read_text()))
    return min(known, default=float("inf"))


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse a request of `size` bytes if it would take over half of the memory."""
    if size > memory_bytes() / 2:
        raise TooLargeError(
            f"{what} needs {size / 1e9:,.1f} GB, over half of the {memory_bytes() / 1e9:,.1f} GB "
            f"of memory here. {remedy}"
        )


def require_integer(name: str, value: object, low: int, high: float = float("inf")) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of at least {low}" if high == float("inf") else f"from {low} to {high:,}"
        raise ValueError(f"{name} must be an integer {span}, not {value!r}.")


def require_number(
    name: str, value: object, high: float = float("inf"), *, zero: bool = False
) -> None:
    """Refuse anything but a number above 0 (or 0 itself, if `zero`) and below `high`."""
    if isinstance(value, Real) and (0 < float(value) < high or (zero and value == 0)):
        return
    span = "of at least 0" if zero else "above 0"
    span += "" if high == float("inf") else f" and below {high:g}"
    raise ValueError(f"{name} must be a number {span}, not {value!r}.")


def require_share(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must be a share from 0 to 1, not {value!r}.")


def require_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if not isinstance(value, Hashable) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
