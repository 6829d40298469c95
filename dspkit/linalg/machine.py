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
