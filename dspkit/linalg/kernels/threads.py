"""Run kernels that release the GIL side by side."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from typing import Any

from ...parameters import checked, whole
from ..machine import cores
from .pool import offer

# Memory bandwidth, not arithmetic, bounds these kernels: further threads add little.
MOST_THREADS = 8
WORK_PER_THREAD = 100_000
# Set-up on fewer matrix entries than this is over before a second thread would help.
SMALLEST_SHARED_SET_UP = 500_000


@functools.cache
def count() -> int:
    if setting := os.environ.get("DSPKIT_THREADS"):
        return checked("DSPKIT_THREADS", setting, whole(1))
    return min(cores(), MOST_THREADS)


def together(*tasks: Callable[[], Any], wanted: bool = True) -> list[Any]:
    """Run the tasks at once, and return their results in order."""
    if not wanted or count() == 1 or len(tasks) < 2:
        return [task() for task in tasks]
    offered = [offer(task, count() - 1) for task in tasks[1:]]
    return [tasks[0](), *(job.result() for job in offered)]


def set_up_together(entries: int, *tasks: Callable[[], Any]) -> list[Any]:
    """Run pieces of set-up on this many matrix entries, side by side if that repays it."""
    return together(*tasks, wanted=entries >= SMALLEST_SHARED_SET_UP)


def over_rows(kernel: Callable[..., Any], rows: int, work: int, *arguments: Any) -> list[Any]:
    """Call kernel(start, stop, *arguments) on equal shares of range(rows)."""
    shares = min(count(), work // WORK_PER_THREAD)
    if shares < 2:
        return [kernel(0, rows, *arguments)]
    ends = [rows * share // shares for share in range(shares + 1)]
    return together(
        *(functools.partial(kernel, ends[i], ends[i + 1], *arguments) for i in range(shares))
    )
