"""A process that compiles the kernels on idle cores, and ends with this one.

Each kernel is kept as soon as it is compiled, so the next helper goes on from there.
"""

from __future__ import annotations

import atexit
import contextlib
import functools
import os
import subprocess
import sys

# The pipe to its standard input closes however this process ends, even by a kill.
PROGRAM = f"""
import os, sys, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
if hasattr(os, "nice"):
    os.nice(19)
sys.path[:] = sys.argv[1:]
from {__package__}.rehearsal import compile_all
compile_all()
"""


@functools.cache
def start() -> subprocess.Popen[bytes] | None:
    """Start it, once. A frozen program has no Python to start."""
    if sys.executable and not getattr(sys, "frozen", False):
        with contextlib.suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-c", PROGRAM, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                creationflags=getattr(subprocess, "IDLE_PRIORITY_CLASS", 0),
            )
            atexit.register(_stop, process, os.getpid())
            return process
    return None


def _stop(process: subprocess.Popen[bytes], parent: int) -> None:
    if os.getpid() == parent:  # a forked child inherits this call
        process.kill()
        process.communicate()
