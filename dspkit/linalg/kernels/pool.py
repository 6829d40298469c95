"""The threads that take work which their callers have not got to.

Numba's pool survives neither a fork nor calls from several threads. The standard library's takes
as long to hand a task over as a kernel needs for a coarse level of multigrid.
"""

from __future__ import annotations

import atexit
import contextlib
import functools
import os
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any


class Job:
    """Whoever claims it first runs it. That may be its caller, so jobs nest without deadlock."""

    def __init__(self, task: Callable[[], Any]) -> None:
        self._unclaimed, self._finished = [task], threading.Lock()
        self._finished.acquire()
        self._values: list[Any] = []
        self._errors: list[BaseException] = []

    def result(self) -> Any:
        """Call it once. The job keeps nothing, though it may linger in the queue."""
        if task := self._claim():
            return task()
        self._finished.acquire()
        if self._errors:
            raise self._errors.pop()
        return self._values.pop()

    def run(self) -> None:
        if task := self._claim():
            try:
                self._values.append(task())
            except BaseException as error:
                self._errors.append(error)
            del task
            self._finished.release()

    def _claim(self) -> Callable[[], Any] | None:
        try:
            return self._unclaimed.pop()
        except IndexError:
            return None


def offer(task: Callable[[], Any], workers: int) -> Job:
    _queue(os.getpid(), workers).put(job := Job(task))
    return job


@functools.cache
def _queue(process: int, workers: int) -> SimpleQueue[Job | None]:
    jobs: SimpleQueue[Job | None] = SimpleQueue()
    started: list[threading.Thread] = []

    def work() -> None:
        while job := jobs.get():
            job.run()

    @atexit.register
    def finish() -> None:
        """A library may crash if it is unloaded in the middle of a job."""
        for _ in started:
            jobs.put(None)
        for thread in started:
            thread.join()

    with contextlib.suppress(RuntimeError):  # with no thread to be had, the callers do all the work
        for _ in range(workers):
            (thread := threading.Thread(target=work, name="dspkit", daemon=True)).start()
            started.append(thread)
    return jobs
