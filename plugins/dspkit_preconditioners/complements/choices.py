"""The parameters by which a user overrules the choice of approximations."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from dspkit import Parameter, read_matrix
from dspkit.toolkit import approximations, unknown_name

from .given import shape_of


def approximation(value: Any) -> Any:
    """Accept a name, a matrix, a LinearOperator, or the path of a matrix file."""
    if isinstance(value, str) and (name := value.strip().lower()) in ("auto", *approximations()):
        return name
    if isinstance(value, Path) or (isinstance(value, str) and Path(value).suffix):
        return read_matrix(value)
    if isinstance(value, str):
        raise unknown_name("approximation", value, ["auto", *approximations()])
    if len(shape_of(value)) != 2:
        raise ValueError("an approximation's name, a matrix or a LinearOperator")
    return value


def field_order(value: Any) -> str:
    """Accept the fields' numbers, as 312, "3,1,2" or a list."""
    if isinstance(value, str) and value.strip().lower() == "auto":
        return "auto"
    digits = re.sub(r"[\s,()\[\]-]", "", str(np.asarray(value).tolist()))
    if not digits or sorted(digits) != list("123"[: len(digits)]):
        raise ValueError("the fields' numbers in some order, such as 312")
    return digits


def smooth_fields(value: Any) -> Any:
    """Accept an array with a column for each field, or the path of a file that holds one."""
    if isinstance(value, str) and value.strip().lower() == "auto":
        return "auto"
    return read_matrix(value).toarray() if isinstance(value, str | Path) else np.asarray(value)


WAYS = "auto, an approximation's name, a matrix or its file"
CHOICES = (
    Parameter("A", f"for the first field: {WAYS}", "auto", approximation),
    Parameter("S1", f"for the second field: {WAYS}", "auto", approximation),
    Parameter("S2", f"for the third field: {WAYS}", "auto", approximation),
    Parameter("smooth", "A's smooth fields as columns, for multigrid", "auto", smooth_fields),
)
ORDER = Parameter("order", "in which the fields are eliminated, such as 312", "auto", field_order)
