"""Keep freed memory for the next array. A library must not decide this, but a command may."""

from __future__ import annotations

import ctypes
import mmap
import sys

# The settings of glibc's mallopt. By default it returns each long vector to the system, which must
# then clear the pages again for the next.
TRIM_THRESHOLD, MMAP_THRESHOLD, MMAP_MAX = -1, -3, -4
KEPT_FREE, LARGEST_KEPT, USUAL_MMAP_MAX = 2**30, 2**25, 2**16
RESERVED = KEPT_FREE - LARGEST_KEPT


def keep_freed_memory() -> None:
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(TRIM_THRESHOLD, KEPT_FREE)
        libc.mallopt(MMAP_THRESHOLD, LARGEST_KEPT)
        _reserve_huge_pages(libc)


def _reserve_huge_pages(libc: ctypes.CDLL) -> None:
    """Grow the heap at once, to be faulted in by huge pages. Until it is used, it costs nothing."""
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    if any(limit != resource.RLIM_INFINITY for limit in limits) or not libc.mallopt(MMAP_MAX, 0):
        return
    libc.malloc.restype = ctypes.c_void_p
    if start := libc.malloc(RESERVED):
        page = ctypes.c_void_p(start - start % mmap.PAGESIZE)
        libc.madvise(page, ctypes.c_size_t(RESERVED), getattr(mmap, "MADV_HUGEPAGE", 0))
        libc.free(ctypes.c_void_p(start))
    libc.mallopt(MMAP_MAX, USUAL_MMAP_MAX)
