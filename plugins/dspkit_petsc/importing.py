"""Import petsc4py, however it was installed."""

from __future__ import annotations

from importlib import import_module
from typing import Any


def import_petsc() -> Any:
    """A PETSc from a wheel finds its MPI library only once mpi4py has loaded that."""
    try:
        return import_module("petsc4py.PETSc")
    except ImportError:
        import_module("mpi4py.MPI")
        return import_module("petsc4py.PETSc")
