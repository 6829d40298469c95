"""Make Ctrl-C prompt. Python alone would wait for a factorisation in C to return."""

from __future__ import annotations

import contextlib
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator

from ..io.output import discard_unfinished

INTERRUPTED = 130
SECONDS_TO_UNWIND = 2.0
SHOW_CURSOR = "\r\x1b[2K\x1b[?25h"


@contextlib.contextmanager
def prompt_interrupts() -> Iterator[None]:
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    finished = threading.Event()

    def watch() -> None:
        while signals := reader.recv(16):
            if signal.SIGINT in signals and not finished.wait(SECONDS_TO_UNWIND):
                discard_unfinished()
                os.write(2, (SHOW_CURSOR * sys.stderr.isatty() + "Interrupted.\n").encode())
                os._exit(INTERRUPTED)

    previous = signal.set_wakeup_fd(writer.fileno())
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
        signal.set_wakeup_fd(previous)
        writer.close()
