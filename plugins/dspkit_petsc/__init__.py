"""dspkit on PETSc and MPI. Importing this package does not yet import petsc4py."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .importing import import_petsc

if TYPE_CHECKING:
    from .pc import PC
    from .solver import Solver
    from .system import DistributedSystem

__all__ = ["PC", "DistributedSystem", "Solver"]

_MODULES = {"PC": ".pc", "DistributedSystem": ".system", "Solver": ".solver"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import_petsc()
    return getattr(importlib.import_module(_MODULES[name], __name__), name)
