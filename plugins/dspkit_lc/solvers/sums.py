"""The dot product of long vectors, for the solvers' own iterations."""

from __future__ import annotations

import numpy as np

from dspkit.toolkit import Vector


def dot(u: Vector, v: Vector) -> float:
    """Return uᵀv without BLAS, whose idle threads would spin and slow dspkit's threaded kernels."""
    return float(np.einsum("i,i", u, v))
