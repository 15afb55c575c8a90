"""Refusing, before any work, what cannot be done."""

import ctypes
import os
import re
import sys
from collections.abc import Hashable
from contextlib import suppress
from functools import cache
from numbers import Integral, Real
from pathlib import Path

MAX_NODES = 100_000_000
MAX_COMPONENTS = 128
MAX_LEVELS = 1_000
KINDS = ("binary", "categorical", "continuous", "count", "skip")  # that a covariate can be given

_PROCESS, _CGROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")


class TooLargeError(MemoryError, ValueError):
    """A request that cannot fit in memory."""


@cache
def memory_bytes() -> float:
    """The machine's memory, or the least limit that a container or a scheduler has set."""
    known = _cgroup_limits()
    with suppress(AttributeError, ValueError, OSError):
        known.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return min([*known, _address_limit(), _windows_memory()])


def _windows_memory() -> float:
    """The machine's, which `sysconf` does not give there."""
    if sys.platform != "win32":
        return float("inf")
    # MEMORYSTATUSEX is eight 64-bit words: its own size, the total memory, and others.
    status = (ctypes.c_uint64 * 8)(64)
    found = ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
    return status[1] if found else float("inf")


def spare_bytes() -> float:
    """What this process has not yet taken of that."""
    mapped = resident = 0
    with suppress(AttributeError, OSError, ValueError):
        pages = (_PROCESS / "statm").read_text().split()[:2]
        mapped, resident = (int(count) * os.sysconf("SC_PAGE_SIZE") for count in pages)
    return min(memory_bytes() - resident, _address_limit() - mapped)


def _cgroup_limits() -> list[float]:
    """Those of this process's control group and of each above it, in either version's layout."""
    groups, limits = [Path("/")], list[float]()
    with suppress(OSError):
        lines = (_PROCESS / "cgroup").read_text().splitlines()
        groups += [Path(line.split(":", 2)[2]) for line in lines if re.match(r"0::|.*memory", line)]
    for group in {ancestor for own in groups for ancestor in (own, *own.parents)}:
        for name in (f".{group}/memory.max", f"memory{group}/memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int((_CGROUPS / name).read_text()))
    return limits


def _address_limit() -> float:
    """What `ulimit -v` allows."""
    with suppress(ImportError):
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            return limit
    return float("inf")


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
