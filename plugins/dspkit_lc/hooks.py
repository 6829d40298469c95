"""What this package registers."""

from __future__ import annotations

from typing import Any

from dspkit import hookimpl


@hookimpl
def dspkit_sources() -> list[Any]:
    from .source import LiquidCrystal

    return [LiquidCrystal]


@hookimpl
def dspkit_commands() -> list[Any]:
    from .commands import lc, reproduce

    return [reproduce.command, lc.command]
