"""The errors that dspkit raises. Each message says what is wrong, where, and what to do."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .result import Result


class DspkitError(Exception):
    """The base of every error that dspkit raises on purpose."""


class InputError(DspkitError, ValueError):
    """A file, an array, a name or an option is not usable as given."""


class NotApplicable(InputError):
    """The method that was asked for does not apply to this system or pairing."""


class SetupFailed(DspkitError):
    """A block could not be factored."""


class NotDefinite(SetupFailed):
    """An inner solver that needs a positive definite block met another kind."""


class TooLarge(SetupFailed):
    """A factorisation would not fit into memory."""


class NotConverged(DspkitError):
    """The solve ended without meeting its stopping rule. `result` holds the best iterate."""

    def __init__(self, result: Result) -> None:
        super().__init__(result.message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.result,)


class DspkitWarning(UserWarning):
    """A file had to be interpreted, or a plugin failed to load."""


class LikelyMistake(DspkitWarning, InputError):
    """Input that has a meaning, but hardly the one meant. The library warns; commands refuse."""


def unknown_name(kind: str, name: str, known: Iterable[str], advice: str = "") -> InputError:
    """Return the error for a misspelt name, with the nearest known one."""
    names = sorted(known)
    close = difflib.get_close_matches(name.lower(), names, n=4, cutoff=0.6)
    close.sort(key=lambda candidate: sorted(candidate) != sorted(name.lower()))
    suggestion = f" Did you mean '{close[0]}'?" if close else ""
    advice = advice or (f"Known: {', '.join(names)}." if names else "There are none.")
    return InputError(f"Unknown {kind} '{name}'.{suggestion} {advice}")
