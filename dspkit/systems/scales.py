"""The scales that equilibrate an arrow, from the diagonals of A and of the Schur complements."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..linalg.arrays import Vector


def block_scales(
    A: Any,
    B: Any,
    C: Any,
    D: Any,
    diagonal: Callable[[Any], Vector],
    row_squares: Callable[[Any, Vector], Vector],
) -> Vector:
    """Return the s for which diag(s) K diag(s) is the same in any units, or 0 where Aᵢᵢ is."""
    inverse = _reciprocal(np.abs(diagonal(A)), 0.0)
    through_b, through_c = row_squares(B, inverse), row_squares(C, inverse)
    squares = [inverse, _reciprocal(through_b), _reciprocal(np.abs(diagonal(D)) + through_c)]
    scales = np.concatenate(squares)
    return np.sqrt(scales, out=scales)


def _reciprocal(values: Vector, otherwise: float = 1.0) -> Vector:
    if values.min(initial=1.0) > 0:
        return 1.0 / values
    return np.divide(1.0, values, out=np.full(len(values), otherwise), where=values > 0)
