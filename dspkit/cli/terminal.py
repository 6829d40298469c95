"""Everything that the commands print goes through here."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import IO, Any

import click

from ..analysis.tables import aligned, printable
from ..framework.backends import Backend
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
    """Print text, with control characters spelt out. Of several processes, only one prints.

    Parameters
    ----------
    text : str
        One or more lines. The output ends in exactly one line end.
    err : bool, default False
        Whether to print to standard error, in place of standard output.
    """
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
    """Print a command's result as one JSON value.

    Parameters
    ----------
    value : object
        Anything that `dspkit.toolkit.jsonable` takes, such as a Result, or a dictionary of arrays.
    """
    say(json.dumps(jsonable(value), indent=2, allow_nan=False))
    voice.json_wanted = False  # a later error must not add a second value


def print_report(headline: str, rows: Iterable[tuple[str, str]], notes: Iterable[str] = ()) -> None:
    """Print a report in the layout of the built-in commands.

    Parameters
    ----------
    headline : str
        The first line.
    rows : iterable of tuple of str
        Pairs (label, value), which are aligned in two columns. Empty values are left out.
    notes : iterable of str, optional
        Remarks, each printed last after "Note:".
    """
    table = aligned([("", label, value) for label, value in rows if value])
    say(f"{headline}\n{table}" + "".join(f"Note: {note}\n" for note in notes))


def shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.7g}" if isinstance(value, float) else str(jsonable(value))


def settings(values: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {shown(value)}" for name, value in values.items())
