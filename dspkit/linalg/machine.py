"""What this computer can hold and run, or its container, if that allows less."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

from ..errors import InputError

CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# For each version of Linux's control groups: the limit, the use, and the cache within that use.
MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


@cache
def physical_memory() -> int:
    """Return the memory in bytes."""
    try:
        installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        import psutil

        installed = psutil.virtual_memory().total
    return int(min([installed, *(limit for limit, _ in _memory_limits())]))


def require_memory(needed: float, what: str) -> None:
    """Refuse work that cannot fit into memory, before any of it is allocated.

    Parameters
    ----------
    needed : float
        The bytes that the work needs.
    what : str
        The work, as the subject of the message: "The dense spectrum".

    Raises
    ------
    InputError
        If that is more than the machine has in all, or than its container allows.
    """
    if needed > physical_memory():
        raise InputError(
            f"{what} needs about {needed / 1e9:.3g} GB of memory, "
            f"and this machine has {physical_memory() / 1e9:.3g} GB."
        )


def free_memory() -> float:
    """Return the bytes that this process can still take."""
    import psutil

    free = float(psutil.virtual_memory().available)
    if hasattr(psutil, "RLIMIT_AS") and (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free = min(free, max(limit - psutil.Process().memory_info().vms, 0))
    return min([free, *(max(limit - used, 0) for limit, used in _memory_limits())])


def cores() -> int:
    """Return how many cores this process may keep busy."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    shares = [float(count or 1)]
    for folder in _groups("cpu"):
        words = _words(folder / "cpu.max") or [
            word for name in ("quota", "period") for word in _words(folder / f"cpu.cfs_{name}_us")
        ]
        if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
            shares.append(int(words[0]) / int(words[1]))
    return math.ceil(min(shares))


def _memory_limits() -> Iterator[tuple[int, int]]:
    """Yield each limit, with what is used of it and cannot be given back."""
    for folder in _groups("memory"):
        for limit, used, cached in MEMORY_FILES:
            if (most := _number(_words(folder / limit))) is not None:
                figures = _words(folder / "memory.stat")
                spare = _number(figures[figures.index(cached) + 1 :]) if cached in figures else 0
                yield most, (_number(_words(folder / used)) or 0) - (spare or 0)


def _groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's control group and of those around it."""
    for line in _words(OWN_CGROUPS):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(path.lstrip("/"))
            yield from (CGROUPS / controllers / group for group in (own, *own.parents))


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except (OSError, ValueError):
        return []


def _number(words: list[str]) -> int | None:
    return int(words[0]) if words and words[0].isdecimal() else None
