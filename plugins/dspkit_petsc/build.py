"""Ask PETSc how it was built."""

from __future__ import annotations

import numpy as np
from petsc4py import PETSc

from dspkit import NotApplicable


def require_real_doubles() -> None:
    if (scalar := np.dtype(PETSc.ScalarType)) != np.float64:
        raise NotApplicable(
            f"This PETSc was built for {scalar} numbers, and dspkit needs one for real double "
            "precision. Use such a build, or --backend serial."
        )


def has(package: str) -> bool:
    """hypre and MUMPS are optional."""
    return bool(PETSc.Sys.hasExternalPackage(package))
