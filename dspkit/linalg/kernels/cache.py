"""Where the compiled kernels are kept, and whether all are there. It never imports Numba."""

from __future__ import annotations

import contextlib
import functools
import importlib.util
import os
import sys
import zlib
from pathlib import Path

HERE = Path(__file__).parent
# It ends as Numba's own files do, so that whatever clears those clears it too.
STAMP = "complete.nbi"


@functools.cache
def folder() -> Path | None:
    """Return the folder for these sources and this Numba, or None if none can be written."""
    if (numba := importlib.util.find_spec("numba")) is None or numba.origin is None:
        return None
    sources = [Path(numba.origin), *sorted(HERE.glob("compiled*.py"))]
    key = repr([sys.version, *((str(path), path.stat().st_mtime) for path in sources)])
    own = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "dspkit")
    chosen = os.environ.get("NUMBA_CACHE_DIR", "")
    for base in [Path(chosen)] * bool(chosen) + [HERE / "__pycache__", own]:
        found = Path(base, f"kernels-{zlib.crc32(key.encode(errors='replace')):08x}")
        if base is own and not own.is_absolute():  # this user has no home
            break
        with contextlib.suppress(OSError):
            found.mkdir(parents=True, exist_ok=True)
            if os.access(found, os.W_OK):
                return found
    return None


def is_complete() -> bool:
    return (found := folder()) is not None and (found / STAMP).exists()


def mark_complete() -> None:
    if (found := folder()) is not None:
        with contextlib.suppress(OSError):
            (found / STAMP).touch()
