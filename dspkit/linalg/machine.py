"""What this computer can hold."""

from __future__ import annotations

import os

from ..errors import InputError


def physical_memory() -> int:
    """Return the installed memory in bytes, or 16 GiB where the system does not tell."""
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return 16 * 2**30


def require_memory(needed: float, what: str) -> None:
    """Refuse work that cannot fit, before any of it is allocated."""
    if needed > physical_memory():
        raise InputError(
            f"{what} needs about {needed / 1e9:.3g} GB of memory, "
            f"and this machine has {physical_memory() / 1e9:.3g} GB."
        )


def free_memory() -> float:
    """Return the bytes that this process can still take."""
    import psutil

    free = float(psutil.virtual_memory().available)
    if hasattr(psutil, "RLIMIT_AS") and (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free = min(free, max(limit - psutil.Process().memory_info().vms, 0))
    return free
