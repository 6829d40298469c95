"""What a preconditioner's `apply` and an inner solver's `solve` both promise."""

from __future__ import annotations

import numpy as np

from ..framework.inner_solvers import Solve
from .systems import close

# Loose enough for entries that are kept in single precision.
LINEARITY_TOLERANCE = 1e-5


def action_fault(action: Solve, name: str, size: int, linear: bool) -> str | None:
    r, s = np.random.default_rng(1).standard_normal((2, size))
    given = r.copy()
    z = action(given)
    if not isinstance(z, np.ndarray) or z.shape != r.shape or z.dtype != np.float64:
        return f"shapes: {name} must return a float64 vector of shape {r.shape}, not {np.shape(z)}"
    if not np.array_equal(given, r):
        return f"inputs untouched: {name} changed its argument"
    other = action(s.copy())
    if np.shares_memory(z, other) or np.shares_memory(z, given):
        return f"new vector: {name} returned memory that is in use elsewhere"
    if linear and not close(action(2 * r - 3 * s), 2 * z - 3 * other, LINEARITY_TOLERANCE):
        return f"linearity: {name}(2r − 3s) is not 2 {name}(r) − 3 {name}(s)"
    return None
