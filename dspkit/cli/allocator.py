"""Keep freed memory for the next array. A library must not decide this, but a command may."""

from __future__ import annotations

import ctypes
import sys

# The settings of glibc's mallopt. By default it returns each long vector to the system, which must
# then clear the pages again for the next.
TRIM_THRESHOLD, MMAP_THRESHOLD = -1, -3
KEPT_FREE, LARGEST_KEPT = 2**30, 2**25


def keep_freed_memory() -> None:
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(TRIM_THRESHOLD, KEPT_FREE)
        libc.mallopt(MMAP_THRESHOLD, LARGEST_KEPT)
