"""Keep freed memory for the next array. A library must not decide this, but a command may."""

from __future__ import annotations

import contextlib
import ctypes
import mmap
import sys
from pathlib import Path

# The settings of glibc's mallopt. By default it returns each long vector to the system, which must
# then clear the pages again for the next.
TRIM_THRESHOLD, MMAP_THRESHOLD, MMAP_MAX = -1, -3, -4
KEPT_FREE, LARGEST_KEPT, USUAL_MMAP_MAX = 2**30, 2**25, 2**16
RESERVED = KEPT_FREE - LARGEST_KEPT
OVERCOMMIT, STRICT = Path("/proc/sys/vm/overcommit_memory"), "2"


def keep_freed_memory() -> None:
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(TRIM_THRESHOLD, KEPT_FREE)
        libc.mallopt(MMAP_THRESHOLD, LARGEST_KEPT)
        _reserve_huge_pages(libc)


def _reserve_huge_pages(libc: ctypes.CDLL) -> None:
    """Grow the heap at once, to be faulted in by huge pages. Until it is used, it costs nothing."""
    if _is_address_space_limited() or not libc.mallopt(MMAP_MAX, 0):
        return
    libc.malloc.restype = ctypes.c_void_p
    if start := libc.malloc(ctypes.c_size_t(RESERVED)):
        page = ctypes.c_void_p(start - start % mmap.PAGESIZE)
        libc.madvise(page, ctypes.c_size_t(RESERVED), getattr(mmap, "MADV_HUGEPAGE", 0))
        libc.free(ctypes.c_void_p(start))
    libc.mallopt(MMAP_MAX, USUAL_MMAP_MAX)


def _is_address_space_limited() -> bool:
    """Then even untouched memory counts, as it does on some clusters."""
    import resource

    with contextlib.suppress(OSError):
        if OVERCOMMIT.read_text().strip() == STRICT:
            return True
    kinds = resource.RLIMIT_AS, resource.RLIMIT_DATA
    return any(resource.getrlimit(kind)[0] != resource.RLIM_INFINITY for kind in kinds)
