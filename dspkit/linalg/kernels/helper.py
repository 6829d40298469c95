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

from . import cache

# The pipe to its standard input closes however this process ends, even by a kill. The lock lets
# one helper serve a whole pool of workers.
PROGRAM = f"""
import sys
sys.path[:] = sys.argv[2:]
import os, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
if os.name == "posix":
    import fcntl
    fcntl.flock(os.open(sys.argv[1], os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
    os.nice(19)
from {__package__}.precompilation import compile_all
compile_all()
"""


@functools.cache
def start() -> subprocess.Popen[bytes] | None:
    """Start it, once. In a frozen or an embedding program, `sys.executable` is not Python."""
    if os.path.basename(sys.executable or "").lower().startswith("python"):
        with contextlib.suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-c", PROGRAM, *map(str, [cache.folder(), *sys.path])],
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
