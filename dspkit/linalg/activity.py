"""Long calls into compiled libraries: say what is running, and let Ctrl-C through."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

# Windows delivers Ctrl-C only between waits.
SECONDS_A_WAIT = 0.1

running: list[str] = []


def watched(description: str, work: Callable[[], None]) -> None:
    """Do work that releases the GIL, on a thread of its own so that the caller can be interrupted.

    The work cannot be stopped. After an interrupt it stays in `running` until it ends by itself.
    """
    done: Future[None] = Future()

    def run() -> None:
        try:
            try:
                work()
            finally:
                running.remove(description)
        except BaseException as error:
            done.set_exception(error)
        else:
            done.set_result(None)

    running.append(description)
    try:
        threading.Thread(target=run, daemon=True).start()
    except RuntimeError:  # Python 3.12 starts none once the main thread has ended
        run()
    while not wait([done], SECONDS_A_WAIT).done:
        pass
    done.result()
