"""What this package registers."""

from __future__ import annotations

from typing import Any

from dspkit import hookimpl


@hookimpl
def dspkit_backends() -> list[Any]:
    from .backend import Petsc

    return [Petsc]
