"""The loops that every method shares, in two versions with one interface.

`plain` needs only NumPy and SciPy. `fused` runs Numba kernels on several threads.
"""

from __future__ import annotations

import os
from typing import Any

from ...errors import InputError
from . import plain

# Loading Numba and its cache takes about as long as the plain path needs to visit this many
# matrix entries more slowly than the fused one.
WORK_THAT_REPAYS_LOADING = 200_000_000
SMALLEST_FUSED = 2_000

_fused: Any = None
_missing = False


def expect(work: float) -> None:
    """Announce about how many matrix entries will be visited, so that Numba loads if it pays."""
    global _fused, _missing
    mode = _mode()
    wanted = mode == "numba" or (mode == "auto" and work >= WORK_THAT_REPAYS_LOADING)
    if wanted and _fused is None and not _missing:
        try:
            from . import fused
        except ImportError:
            _missing = True
        else:
            _fused = fused


def for_size(size: int) -> Any:
    """Return the module of kernels to use on arrays of this size."""
    if _fused is None or size == 0:
        return plain
    mode = _mode()
    return _fused if mode == "numba" or (mode == "auto" and size >= SMALLEST_FUSED) else plain


def _mode() -> str:
    mode = os.environ.get("DSPKIT_KERNELS") or "auto"
    if mode not in ("auto", "plain", "numba"):
        raise InputError(f"DSPKIT_KERNELS must be auto, plain or numba, not '{mode}'.")
    return mode
