"""Declared parameters: one definition serves Python, the command line and TOML files."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from typing import Any

from .errors import InputError, unknown_name

LARGEST_EXACT = 2**53  # above it, every float is whole


def real(value: Any) -> float:
    """Accept a finite number."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError("a finite number")
    return number


def positive(value: Any) -> float:
    """Accept a number above zero."""
    if real(value) <= 0:
        raise ValueError("positive")
    return float(value)


def non_negative(value: Any) -> float:
    """Accept zero, or a number above it."""
    if real(value) < 0:
        raise ValueError("zero or positive")
    return float(value)


def fraction(value: Any) -> float:
    """Accept a number strictly between 0 and 1."""
    if not 0 < real(value) < 1:
        raise ValueError("between 0 and 1")
    return float(value)


def whole(least: int) -> Callable[[Any], int]:
    """Accept a whole number of at least `least`."""

    def convert(value: Any) -> int:
        number = real(value)
        if number != int(number) or number < least:
            raise ValueError(f"a whole number of at least {least}")
        return int(number)

    return convert


def one_of(*choices: str) -> Callable[[Any], str]:
    """Accept one of these words, in any letter case."""

    def convert(value: Any) -> str:
        word = value.strip().lower() if isinstance(value, str) else None
        if word is None or word not in choices:
            raise ValueError("one of " + ", ".join(choices))
        return word

    return convert


def _like(default: Any) -> Callable[[Any], Any]:
    """Accept values of the default's kind. With no default, that is a positive number."""
    if isinstance(default, bool):
        return _yes_or_no
    if isinstance(default, str):
        return _number_or_word
    if not isinstance(default, Real):
        return positive
    number = positive if float(default) > 0 else non_negative if default == 0 else real
    return partial(_whole_if_it_is, number) if isinstance(default, Integral) else number


def _yes_or_no(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise ValueError("true or false")
    return word in ("true", "yes", "1")


def _number_or_word(value: Any) -> Any:
    """Beside a word such as "auto", a number is meant as one."""
    try:
        return positive(value)
    except ValueError:
        if isinstance(value, str):
            return value
        raise ValueError("a word or a positive number") from None


def _whole_if_it_is(convert: Callable[[Any], float], value: Any) -> float:
    """A default of 1 may stand for 1.0, so a fraction is still taken."""
    number = convert(value)
    return int(number) if number.is_integer() and abs(number) < LARGEST_EXACT else number


def _by_default(value: Any) -> Any:
    """Stands for the conversion that suits a Parameter's default."""
    return positive(value)


@dataclass(frozen=True)
class Parameter:
    """A named setting. `convert` checks a value or its text, and raises ValueError(what it needs).

    Without `convert`, values must be of the default's kind. With no default, an estimator supplies
    the value.
    """

    name: str
    help: str
    default: Any = None
    convert: Callable[[Any], Any] = _by_default

    def __post_init__(self) -> None:
        if self.convert is _by_default:
            object.__setattr__(self, "convert", _like(self.default))


def checked(name: str, value: Any, convert: Callable[[Any], Any]) -> Any:
    """Convert one value, or say what it should have been."""
    try:
        return convert(value)
    except InputError:
        raise
    except ValueError as need:
        raise InputError(f"{name} must be {need}, not {value!r}.") from None


def resolve(declared: Iterable[Parameter], given: Mapping[str, Any], owner: str) -> dict[str, Any]:
    """Check the given values, and add the defaults of the others."""
    known = {parameter.name: parameter for parameter in declared}
    values = {name: p.default for name, p in known.items() if p.default is not None}
    for name, value in given.items():
        if name not in known:
            raise unknown_name(f"{owner} parameter", name, known)
        values[name] = checked(f"{owner}: {name}", value, known[name].convert)
    return values


def parse_pairs(pairs: Iterable[str]) -> dict[str, str]:
    """Turn KEY=VALUE texts into a dictionary."""
    values: dict[str, str] = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals and value):
            raise InputError(f"'{pair}' is not of the form KEY=VALUE.")
        if key in values:
            raise InputError(f"'{key}' is given twice.")
        values[key] = value
    return values
