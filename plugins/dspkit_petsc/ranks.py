"""Keep the ranks together when one of them fails."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from dspkit import DspkitError


def on_every_rank(comm: Any, work: Callable[[], Any]) -> Any:
    """Do local work. If it fails on any rank, raise the first such error on all."""
    value = error = None
    try:
        value = work()
    except (DspkitError, MemoryError) as failure:
        error = failure
    for failure_somewhere in comm.allgather(error):
        if failure_somewhere is not None:
            raise failure_somewhere
    return value
