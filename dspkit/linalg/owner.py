"""A thread for an object that may be made, used and freed only on one thread."""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

# An idle owner frees its object at once. One that is still in an interrupted call is left alone.
SECONDS_TO_FINISH = 1.0


class Owner:
    """`call(work)` runs `work(object)` on the object's thread, which ends with the owner."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._jobs: SimpleQueue[Any] = SimpleQueue()
        self._process = os.getpid()
        thread = threading.Thread(target=_serve, args=(make, self._jobs), daemon=True)
        self._here: Any = None
        try:
            thread.start()
        except RuntimeError:  # Python 3.12 starts none once the main thread has ended
            self._here = make()
        else:
            weakref.finalize(self, _dismiss, thread, self._jobs)

    @property
    def alive(self) -> bool:
        """A forked process has no copy of the thread."""
        return self._process == os.getpid()

    def call(self, work: Callable[[Any], Any]) -> Any:
        if self._here is not None:
            return work(self._here)
        reply: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()
        self._jobs.put((work, reply))
        value, error = reply.get()
        try:
            if error is not None:
                raise error
        finally:
            del error  # or it and this frame would keep each other, and the owner, alive
        return value


def _serve(make: Callable[[], Any], jobs: SimpleQueue[Any]) -> None:
    owned = None
    while (job := jobs.get()) is not None:
        try:
            owned = make() if owned is None else owned
            job[1].put((job[0](owned), None))
        except BaseException as error:
            job[1].put((None, error.with_traceback(None)))  # its frames would hold the object
        del job


def _dismiss(thread: threading.Thread, jobs: SimpleQueue[Any]) -> None:
    jobs.put(None)
    if thread is not threading.current_thread():
        thread.join(SECONDS_TO_FINISH)
