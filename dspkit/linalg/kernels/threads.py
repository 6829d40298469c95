"""Run kernels that release the GIL side by side.

A plain pool, not Numba's own: this one survives a fork and calls from several threads.
"""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Callable
from typing import Any

from ...parameters import checked, whole
from ..machine import cores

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


@functools.cache
def _pool(process: int) -> Any:
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(count() - 1, thread_name_prefix="dspkit")


def together(*tasks: Callable[[], Any], wanted: bool = True) -> list[Any]:
    """Run the tasks at once, and return their results in order."""
    if not wanted or count() == 1 or len(tasks) < 2:
        return [task() for task in tasks]
    futures: list[Any] = [None] * (len(tasks) - 1)
    with contextlib.suppress(RuntimeError):  # once the main thread has ended, pools take no work
        for k, task in enumerate(tasks[1:]):
            futures[k] = _pool(os.getpid()).submit(task)
    results = [tasks[0]()]
    for task, future in zip(tasks[1:], futures, strict=True):
        # Taking back a task that no thread has begun lets calls nest without deadlock.
        results.append(task() if future is None or future.cancel() else future.result())
    return results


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
