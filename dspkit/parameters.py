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
    """Accept a finite number. It serves as a Parameter's `convert`.

    Parameters
    ----------
    value : object
        A number or its text. A bool is refused.

    Returns
    -------
    float
        The number. Anything else raises ValueError.
    """
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError("a finite number")
    return number


def positive(value: Any) -> float:
    """Accept a finite number above zero. It serves as a Parameter's `convert`.

    Parameters
    ----------
    value : object
        A number or its text.

    Returns
    -------
    float
        The number. Anything else raises ValueError.
    """
    if real(value) <= 0:
        raise ValueError("positive")
    return float(value)


def non_negative(value: Any) -> float:
    """Accept zero, or a finite number above it. It serves as a Parameter's `convert`.

    Parameters
    ----------
    value : object
        A number or its text.

    Returns
    -------
    float
        The number. Anything else raises ValueError.
    """
    if real(value) < 0:
        raise ValueError("zero or positive")
    return float(value)


def fraction(value: Any) -> float:
    """Accept a number strictly between 0 and 1. It serves as a Parameter's `convert`.

    Parameters
    ----------
    value : object
        A number or its text.

    Returns
    -------
    float
        The number. Anything else raises ValueError.
    """
    if not 0 < real(value) < 1:
        raise ValueError("between 0 and 1")
    return float(value)


def whole(least: int) -> Callable[[Any], int]:
    """Make a Parameter's `convert` that accepts whole numbers.

    Parameters
    ----------
    least : int
        The smallest number to accept.

    Returns
    -------
    callable
        It turns a number or its text into an int, or raises ValueError.
    """

    def convert(value: Any) -> int:
        number = real(value)
        if number != int(number) or number < least:
            raise ValueError(f"a whole number of at least {least}")
        return int(number)

    return convert


def one_of(*choices: str) -> Callable[[Any], str]:
    """Make a Parameter's `convert` that accepts certain words, in any letter case.

    Parameters
    ----------
    *choices : str
        The words, in lower case.

    Returns
    -------
    callable
        It returns the word in lower case, or raises ValueError.
    """

    def convert(value: Any) -> str:
        for choice in choices:
            if isinstance(value, str) and value.strip().lower() == choice.lower():
                return choice
        raise ValueError("one of " + ", ".join(choices))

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
    """Return a whole number as an int. A default of 1 may mean 1.0, so a fraction is taken too."""
    number = convert(value)
    return int(number) if number.is_integer() and abs(number) < LARGEST_EXACT else number


def _by_default(value: Any) -> Any:
    """Check one value of the parameter, and convert it.

    This placeholder accepts a positive number. Each Parameter replaces it by the `convert` that it
    is given, or else by the conversion that suits its default.

    Parameters
    ----------
    value : object
        The value, or its text from a command line.

    Returns
    -------
    object
        The value as the component receives it.

    Raises
    ------
    ValueError
        If the value is refused. The message says what is needed, such as "positive".
    """
    return positive(value)


@dataclass(frozen=True)
class Parameter:
    """A named setting of a plugin, which lists it in its class attribute `parameters`.

    One declaration serves ``params=`` in Python, ``--param`` on the command line and TOML run
    files. For a `Source`, it declares an option of "name:key=value".

    Parameters
    ----------
    name : str
        The key by which the user sets it and the plugin receives it.
    help : str
        A short description, which ``dspkit plugins`` shows.
    default : object, optional
        The value if the user gives none. A preconditioner's parameter with no default must come
        from the user or from an `Estimator`.
    convert : callable, optional
        Takes a value or its text, and returns the checked value. To refuse one, it raises a
        ValueError whose message completes "NAME must be …". `dspkit.toolkit` has `real`,
        `positive`, `non_negative`, `fraction`, `whole` and `one_of`. Without it, the default
        decides what is accepted:

        - None or a positive number: a positive number.
        - Zero: zero or a positive number.
        - A negative number: any finite number.
        - A bool: true or false.
        - A str: any word, or a positive number.

        If the default is an int, a whole number stays an int, but fractions are accepted too.

    Examples
    --------
    >>> import dspkit
    >>> gamma = dspkit.Parameter("gamma", "weight of BᵀB", default=1e4)
    >>> gamma.convert("250")
    250.0
    >>> gamma.convert(-1)
    Traceback (most recent call last):
    ValueError: positive
    """

    name: str
    help: str
    default: Any = None
    convert: Callable[[Any], Any] = _by_default

    def __post_init__(self) -> None:
        if self.convert is _by_default:
            object.__setattr__(self, "convert", _like(self.default))


def checked(name: str, value: Any, convert: Callable[[Any], Any]) -> Any:
    """Convert one value, or say what it should have been.

    Parameters
    ----------
    name : str
        What the message calls the value.
    value : object
        The value, or its text.
    convert : callable
        A conversion such as `positive`, whose ValueError says what it needs.

    Returns
    -------
    object
        ``convert(value)``.

    Raises
    ------
    InputError
        If the value is refused, as in "rtol must be between 0 and 1, not 2."
    """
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
    """Turn texts of the form KEY=VALUE into a dictionary.

    Parameters
    ----------
    pairs : iterable of str
        The texts. Blanks around a key or a value are dropped.

    Returns
    -------
    dict
        The text of each value, by its key.

    Raises
    ------
    InputError
        If a text has another form, or a key comes twice.
    """
    values: dict[str, str] = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals and value):
            raise InputError(f"'{pair}' is not of the form KEY=VALUE.")
        if key in values:
            raise InputError(f"'{key}' is given twice.")
        values[key] = value
    return values
