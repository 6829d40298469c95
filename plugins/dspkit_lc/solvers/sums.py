"""The dot product of long vectors, for the solvers' own iterations."""

from __future__ import annotations

import numpy as np

from dspkit.toolkit import Vector


def dot(u: Vector, v: Vector) -> float:
    """Not by BLAS, whose threads would go on spinning while the kernels' want the cores."""
    return float(np.einsum("i,i", u, v))
