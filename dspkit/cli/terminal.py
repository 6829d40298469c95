"""Everything that the commands print goes through here."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import IO, Any

import click

from ..analysis.tables import aligned, printable
from ..framework.interfaces import Backend
from ..result import jsonable


@dataclass
class Voice:
    """Of several processes that run one command, only one speaks."""

    backend: Any = Backend
    json_wanted: bool = False
    output: IO[str] | None = None  # standard output, while libraries are kept from it


class OutputFailed(Exception):
    """Standard output took no more, as when the disk is full."""


voice = Voice()


def say(text: str, err: bool = False) -> None:
    if not voice.backend.speaks():
        return
    lines = "\n".join(map(printable, text.rstrip("\n").split("\n")))
    try:
        click.echo(lines, None if err else voice.output, err=err)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputFailed(f"The output could not be written: {error.strerror}.") from None


def print_json(value: Any) -> None:
    say(json.dumps(jsonable(value), indent=2, allow_nan=False))
    voice.json_wanted = False  # a later error must not add a second value


def print_report(headline: str, rows: Iterable[tuple[str, str]], notes: Iterable[str] = ()) -> None:
    """Print a sentence, the rows that have a value, and the notes."""
    table = aligned([("", label, value) for label, value in rows if value])
    say(f"{headline}\n{table}" + "".join(f"Note: {note}\n" for note in notes))


def shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.7g}" if isinstance(value, float) else str(jsonable(value))


def settings(values: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {shown(value)}" for name, value in values.items())
