"""Keep standard output for results. Whatever a library prints goes to standard error."""

from __future__ import annotations

import contextlib
import ctypes
import io
import os
import sys
from collections.abc import Iterator

from .terminal import voice

OUTPUT, ERRORS = 1, 2


@contextlib.contextmanager
def libraries_to_stderr() -> Iterator[None]:
    """Python's own `print` is diverted only under --json, as a plugin's command may use it."""
    if voice.output is not None:
        yield
        return
    with contextlib.ExitStack() as stack:
        output = sys.stdout
        with contextlib.suppress(OSError, ValueError):  # a stream may be closed, or have no file
            output = stack.enter_context(_descriptor_diverted())
        stack.enter_context(contextlib.redirect_stdout(sys.stderr if voice.json_wanted else output))
        voice.output = output
        try:
            yield
        finally:
            voice.output = None


@contextlib.contextmanager
def _descriptor_diverted() -> Iterator[io.TextIOWrapper]:
    """Yield the true standard output, while C's `printf` reaches standard error."""
    if sys.stdout.fileno() != OUTPUT:
        raise ValueError("standard output has been replaced")
    sys.stdout.flush()
    with open(os.dup(OUTPUT), "w", encoding=sys.stdout.encoding, errors=sys.stdout.errors) as true:
        os.dup2(ERRORS, OUTPUT)
        try:
            yield true
        finally:
            with contextlib.suppress(OSError, AttributeError):
                ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
            os.dup2(true.fileno(), OUTPUT)
