"""What a back end must provide of a system. `System` holds one such object, and forwards to it."""

from __future__ import annotations

from typing import Any, Protocol

from ..linalg.arrays import Indices, Vector
from .diagnosis import Diagnosis
from .fields.grid import FieldGrid
from .layout import Layout
from .nodal import NodalBasis


class Storage(Protocol):  # numpydoc ignore=PR01
    """K and its fields at one moment, in block order. It never changes, so it may cache freely.

    Vectors are NumPy arrays of this process's unknowns. Matrices are the back end's own.
    """

    layout: Layout  # the map from the caller's order and signs
    labels: Indices  # the field of each of this process's unknowns, from 0
    stated: bool  # whether the user stated those fields
    null_vectors: Vector | None  # columns that the user says span the null space

    @property
    def K(self) -> Any:
        """The whole matrix."""

    @property
    def arrow(self) -> Any:
        """The named tuple of the blocks A, B, C and D."""

    @property
    def field_grid(self) -> FieldGrid:
        """K's block for each pair of fields."""

    @property
    def nnz(self) -> int:
        """The number of K's entries."""

    @property
    def form(self) -> str:
        """Either "arrow", "tridiagonal" or "general"."""

    @property
    def scales(self) -> tuple[Vector, Vector]:
        """The row and column scales that equilibrate K."""

    @property
    def structure(self) -> str | None:
        """Either "line" or "mesh" if A and D come from one, and B constrains its nodes."""

    @property
    def nodal_basis(self) -> NodalBasis | None:
        """Bases of B's null space and row space, if each row of B has its own few columns."""

    @property
    def precision(self) -> float:
        """The relative rounding of K's entries if they were in single precision, and else 0."""

    def multiply(self, u: Vector) -> Vector:
        """Return K u."""

    def magnitudes(self, u: Vector) -> Vector:
        """Return |K||u|."""

    def measure(self, u: Vector, d: Vector) -> tuple[Vector, Vector, float]:
        """Return r = d − K u; ‖g‖ in each block row, for g = |K||u| + |d|; and max |rᵢ|/gᵢ."""

    def connected_parts(self, support: Vector) -> tuple[Indices, Indices, int]:
        """Group the marked unknowns, so that no two groups share a row of K.

        Return each unknown's group and each row's, or −1 for none, and the number of groups.
        """

    def transposed(self) -> Any:
        """Return the storage of Kᵀ, with the unknowns in the same order."""

    def diagnose(self, d: Vector | None) -> Diagnosis | None:
        """Look for the block that makes K singular."""
