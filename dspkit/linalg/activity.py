"""Long calls into compiled libraries: say what is running, and let Ctrl-C through."""

from __future__ import annotations

import threading
from collections.abc import Callable

# Windows delivers Ctrl-C only between waits.
SECONDS_A_WAIT = 0.1

running: list[str] = []


def watched(description: str, work: Callable[[], None]) -> None:
    """Do work that releases the GIL, on a thread of its own so that the caller can be interrupted.

    The work cannot be stopped. After an interrupt it stays in `running` until it ends by itself.
    """

    def announced() -> None:
        try:
            work()
        finally:
            running.remove(description)

    running.append(description)
    on_new_thread(announced)


def on_new_thread(work: Callable[[], None]) -> None:
    """Do the work on a new thread, wait for it, and raise its error if it has one."""
    finished, errors = threading.Event(), list[BaseException]()

    def run() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
        finally:
            finished.set()

    try:
        threading.Thread(target=run, daemon=True).start()
    except RuntimeError:  # Python 3.12 starts none once the main thread has ended
        run()
    while not finished.wait(SECONDS_A_WAIT):
        pass
    if errors:
        raise errors.pop()  # if this frame kept it, its traceback would keep the failed factors
