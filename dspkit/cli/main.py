"""The `dspkit` command: find the subcommand, and turn every ending into a message and a status."""

from __future__ import annotations

import contextlib
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import click

from .. import __version__
from ..errors import DspkitError, DspkitWarning, InputError, LikelyMistake
from ..framework.backends import Backend
from ..framework.registry import registry
from ..io.output import discard_unfinished
from ..linalg import activity
from .allocator import keep_freed_memory
from .interrupt import INTERRUPTED, prompt_interrupts
from .spelling import spell_out_unencodable
from .terminal import OutputFailed, Voice, print_json, say, voice


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(dict.fromkeys(entry.name for entry in registry().entries("command")))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        return registry().find("command", cmd_name, advice="`dspkit --help` lists them all.")


@click.group(
    "dspkit",
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="dspkit")
def commands() -> None:
    """Solve sparse double saddle point systems.

    SOURCE is a file, or a registered source with options, such as lc:size=20475,state=on.
    Exit status: 0 solved, 1 not solved, 2 bad input or usage.
    """


def main() -> None:
    gc.freeze()  # what has been imported is no garbage, and need not be searched for it
    keep_freed_memory()
    spell_out_unencodable()
    with prompt_interrupts():
        status = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError:  # what Click itself printed, such as the help
        _close_output()
        status = status or 1
    if activity.running:  # an interrupted factorisation might crash while its library is unloaded
        os._exit(status)
    gc.freeze()  # or Python would search all modules for garbage on its way out
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    vars(voice).update(vars(Voice(json_wanted="--json" in arguments)))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DspkitWarning)
            warnings.simplefilter("error", LikelyMistake)
            warnings.showwarning = _show_warning
            _find_speaker(arguments)
            with commands.make_context("dspkit", list(arguments) or ["--help"]) as context:
                commands.invoke(context)
    except click.exceptions.Exit as ending:
        return ending.exit_code
    except click.ClickException as error:
        where = getattr(error, "ctx", None)
        advice = f" See `{where.command_path} --help`." if where else ""
        return _fail(error.format_message() + advice, error.exit_code)
    except DspkitError as error:
        return _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except MemoryError:
        return _fail("Out of memory. Try a smaller --restart, or --inner multigrid on a mesh.", 1)
    except (KeyboardInterrupt, click.Abort):
        discard_unfinished()  # the interrupt may have cut a draft's own removal short
        return _fail("Interrupted.", INTERRUPTED)
    except BrokenPipeError:
        _close_output()
        return 1
    except OutputFailed as error:
        _close_output()
        return _fail(str(error), 1)
    except Exception as error:
        if os.environ.get("DSPKIT_DEBUG"):
            raise
        return _fail(f"{type(error).__name__}: {error}. DSPKIT_DEBUG=1 shows where.", 1)
    return 0


def _close_output() -> None:
    """Python flushes standard output once more, and would fail again."""
    voice.json_wanted = False
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _find_speaker(arguments: Sequence[str]) -> None:
    """Let the back end say who prints, early enough to cover errors of usage."""
    words = [word for argument in arguments for word in argument.split("=", 1)]
    if "--backend" in words[:-1]:
        with contextlib.suppress(InputError):
            voice.backend = registry().find("back end", words[words.index("--backend") + 1])


def _fail(message: str, status: int) -> int:
    def report() -> None:
        voice.backend = Backend  # whichever process is asked to report may speak
        try:
            say(message, err=True)
            if voice.json_wanted:
                print_json({"converged": False, "message": message, "status": status})
        except (OutputFailed, BrokenPipeError):
            _close_output()

    voice.backend.fail(report, status)
    return status


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {message}", err=True)
