"""What a system is, and which methods apply to it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import NotDefinite, SetupFailed
from ..framework.interfaces import Strategy
from ..framework.isolation import isolated
from ..framework.registry import registry
from ..inner.selection import InnerSolvers
from ..linalg.arrays import Matrix, diagonal_matrix, reduce_rows
from ..linalg.factorisations import UnpivotedLDL
from ..linalg.structure import SYMMETRY_TOLERANCE, asymmetry, band_order, bandwidth, equilibrate
from ..result import jsonable
from ..solving.plan import choices
from ..solving.preparation import obstacle
from ..systems.diagnosis import LARGEST_TO_FACTOR, RowDependence
from ..systems.system import System

# The widest separator is about as wide as the band, and factoring costs its cube.
WIDEST_TO_FACTOR = 2_500


@dataclass
class Inspection:
    """`docs/solving.md` defines each field. None stands for a figure too costly to find."""

    size: int
    nonzeros: int
    blocks: tuple[int, int, int]
    symmetric: bool
    asymmetry: float
    definiteness: dict[str, str]
    rank_B: int | None
    full_rank_B: bool | None
    bandwidth: dict[str, dict[str, int]]
    scaling: dict[str, tuple[float, float]]
    methods: dict[str, dict[str, Any]]
    notes: list[str]
    fields: tuple[int, ...] = ()
    form: str = "arrow"

    def to_dict(self) -> dict[str, Any]:
        return jsonable(self)


def inspect(system: System) -> Inspection:
    """Describe the blocks, and say for each registered method whether it applies."""
    system = (system if isinstance(system, System) else System.from_matrix(system)).fixed()
    blocks = {name: M for name in "ABCD" if (M := getattr(system, name)).shape[0]}
    square = {name: blocks[name] for name in "AD" if name in blocks}
    widths = {
        name: {"given": bandwidth(M), "reordered": band_order(M)[1]} for name, M in square.items()
    }
    rows = {name: reduce_rows(np.maximum, M, np.abs(M.data)) for name, M in blocks.items()}
    gap = asymmetry(system.K)
    return Inspection(
        system.size,
        system.K.nnz,
        system.blocks,
        gap <= SYMMETRY_TOLERANCE,
        gap,
        {name: _definiteness(M, widths[name]["reordered"]) for name, M in square.items()},
        *_rank(system),
        widths,
        {name: (float(sizes.min()), float(sizes.max())) for name, sizes in rows.items()},
        {
            entry.name: _verdict(entry.item, system)
            for entry in registry().entries("preconditioner")
        },
        system.layout.notes(),
        system.fields,
        system.form,
    )


def _definiteness(M: Matrix, width: int) -> str:
    if not M.data.any():
        return "zero"
    if asymmetry(M) > SYMMETRY_TOLERANCE:
        return "not symmetric"
    if M.diagonal().min() < 0:
        return "indefinite" if M.diagonal().max() > 0 else "not positive definite"
    if width > WIDEST_TO_FACTOR and M.nnz > LARGEST_TO_FACTOR // 10:
        return "not tested, as it is too costly to factor"
    scaled, identity = equilibrate(M)[0], diagonal_matrix(np.ones(M.shape[0]))
    for shift, verdict in (-1e-14, "positive definite"), (1e-14, "positive semidefinite, singular"):
        try:
            UnpivotedLDL().factor(scaled + shift * identity, "", definite=True)
        except NotDefinite:
            continue
        return verdict
    return "indefinite"


def _rank(system: System) -> tuple[int | None, bool | None]:
    if system.nodal_basis is not None:
        return system.m, True
    if system.B.nnz > LARGEST_TO_FACTOR:
        return None, None
    try:
        dependence = RowDependence(system.B)
    except SetupFailed:
        return None, None
    if not dependence.exists():
        return system.m, True
    return (system.m - dependence.count if dependence.count else None), False


def _verdict(method: Any, system: System) -> dict[str, Any]:
    if issubclass(method, Strategy):
        first = choices(method, system, registry().find("Krylov method", "fgmres"), InnerSolvers())[
            0
        ]
        return {"applies": True, "why": f"it starts with {first.preconditioner}, as {first.reason}"}
    if reason := obstacle(method, isolated(system, method)):
        return {"applies": False, "why": reason.removeprefix(f"{method.name} does not apply: ")}
    need = "the blocks are known, and suit it" if method.needs_blocks else "it needs no blocks"
    return {"applies": True, "why": need}
