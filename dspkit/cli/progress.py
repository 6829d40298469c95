"""A status line for long work, on a terminal only."""

from __future__ import annotations

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator

from ..analysis.tables import printable
from ..linalg import activity
from .quiet import libraries_to_stderr
from .terminal import voice

# Short work ends before Rich is even imported.
DELAY = 0.7


@contextlib.contextmanager
def progress(status: str) -> Iterator[Callable[[str], None]]:
    """Show a status line during long work, as a context manager.

    The line appears on standard error after 0.7 seconds, and only on a terminal. Meanwhile, what
    compiled libraries print goes to standard error, so that standard output holds only results.

    Parameters
    ----------
    status : str
        The first text to show.

    Yields
    ------
    callable
        It takes a text, which replaces the status.
    """
    started, finished = time.monotonic(), threading.Event()

    def update(text: str) -> None:
        nonlocal status
        status = text

    def display() -> None:
        if finished.wait(DELAY) or not voice.backend.speaks():
            return
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        spinner, console = Spinner("dots"), Console(stderr=True)
        with Live(spinner, console=console, transient=True, redirect_stdout=False):
            while not finished.wait(0.1):
                text = printable(" ".join(activity.running) or status)
                spinner.update(text=Text(f"{text}  {time.monotonic() - started:.0f} s"))

    thread = threading.Thread(target=display, daemon=True)
    if sys.stderr.isatty():
        thread.start()
    try:
        with libraries_to_stderr():
            yield update
    finally:
        finished.set()
        if thread.is_alive():
            thread.join()
