"""Choose a method from the system's structure and size."""

from __future__ import annotations

from dspkit import KrylovMethod, System
from dspkit.toolkit import BlockSolves, Choice, Strategy

from .arrow.common import singular_d
from .whole.ldl import LDL

# Below these sizes, factoring the whole matrix is as fast as anything.
SMALLEST_LINE = 2_000
SMALLEST_MESH = 8_000


class Auto(Strategy):
    """Picks the fastest method for the structure, and moves to a sturdier one if it stalls."""

    name = "auto"
    read_only = True

    def plan(self, system: System, krylov: type[KrylovMethod], inner: BlockSolves) -> list[Choice]:
        nested = (krylov.symmetric or not inner.accepts("quasidefinite")) and _only_tridiagonal(
            system
        )
        if nested:
            method = "pearson-potschka" if krylov.symmetric else "nested-triangular"
            return [Choice(method, "the form is tridiagonal, and it needs only definite blocks")]
        if krylov.symmetric:
            return [Choice("block-diagonal", f"{krylov.name} needs a definite preconditioner")]
        factors = inner.accepts("quasidefinite")
        plan = _structured(system, SMALLEST_MESH if factors else 0)
        if not factors:
            return plan or [Choice("bpt", f"the inner solver {inner.choice} needs definite blocks")]
        if not system.distributed and not LDL.obstacle(system):
            small = system.size < SMALLEST_MESH
            first = "the system is small" if small else "the blocks have no mesh structure to use"
            plan.append(Choice("ldl", "it is sturdier" if plan else first, 30))
        if inner.accepts("general"):
            first = (
                "the blocks have no mesh structure" if system.distributed else "K is not symmetric"
            )
            plan.append(Choice("lu", "it pivots, which is sturdier" if plan else first))
        return plan or [Choice("ldl", "it was the only method left")]


def _only_tridiagonal(system: System) -> bool:
    """Tell whether the methods for the arrow form would refuse the system, and the others not."""
    no_arrow = system.given_fields is not None or bool(system.layout.ambiguity)
    return no_arrow and system.form == "tridiagonal"


def _structured(system: System, smallest_mesh: int) -> list[Choice]:
    if system.size < min(SMALLEST_LINE, smallest_mesh) or system.layout.ambiguity:
        return []
    structure = system.structure()
    if structure is None or singular_d(system) or _only_tridiagonal(system):
        return []
    if structure == "line":
        return [Choice("bpt", "A and D are banded, and the constraints are nodal", 40)]
    if system.size < smallest_mesh:
        return []
    return [Choice("nullspace", "A and D come from a mesh, and the constraints are nodal", 200)]
