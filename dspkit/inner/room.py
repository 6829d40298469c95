"""Refuse a factorisation that cannot fit into memory, before it starts."""

from __future__ import annotations

from ..errors import TooLarge
from ..framework.inner_matrix import InnerMatrix
from ..linalg.machine import free_memory


def require_bytes(matrix: InnerMatrix, solver: str, needed: float) -> None:
    if needed > (free := free_memory()):
        lighter = "--inner pardiso, from the `pardiso` extra; " * (solver != "pardiso")
        raise TooLarge(
            f"Factoring {matrix.name} ({matrix.size} unknowns) by {solver} needs about "
            f"{needed / 1e9:.3g} GB of memory, and {free / 1e9:.3g} GB is free. Try a block method "
            f"with --inner multigrid; {lighter}or --backend petsc on several machines."
        )
