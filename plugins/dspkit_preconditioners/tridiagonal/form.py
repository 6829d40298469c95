"""The blocks of the tridiagonal form, and the base class that lets a method work field by field.

K = [A   Bᵀ   0 ]
    [B  −D    Cᵀ]      With two fields, C and E are empty.
    [0   C    E ]
"""

from __future__ import annotations

import itertools
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from dspkit import Preconditioner, System
from dspkit.toolkit import BlockSolves, InnerMatrix, Matrix, Sparse, Vector, as_csr


class Fields:
    """K and its blocks in the order and signs of the fields. `Bt` and `Ct` are K's own."""

    def __init__(self, system: System) -> None:
        self.layout = system.field_layout
        self.K = K = self.layout.matrix_in(system.K)
        ends = itertools.pairwise([0, *itertools.accumulate(self.layout.blocks)])
        x, y, z = self.spans = [slice(*pair) for pair in ends]
        first, second, third = K[x], K[y], K[z]
        self.A, self.Bt = first[:, x], first[:, y]
        self.B, self.D, self.Ct = second[:, x], -second[:, y], second[:, z]
        self.C, self.E = third[:, y], third[:, z]

    @cached_property
    def A_kind(self) -> str:
        return "definite" if InnerMatrix("A", self.A, kind="general").symmetric else "general"


class Tridiagonal(Preconditioner):
    """Write `solve` and `ordered_matrix` on the fields, whatever K's own order and signs."""

    forms = ("tridiagonal",)

    def __init__(self, system: System, inner: BlockSolves, **params: Any) -> None:
        self.system, self.inner, self.fields = system, inner, Fields(system)
        fields = self.fields
        self.A, self.B, self.C, self.D, self.E = fields.A, fields.B, fields.C, fields.D, fields.E
        self.Bt, self.Ct = fields.Bt, fields.Ct
        self.setup(**params)

    @staticmethod
    def obstacle(system: System) -> str | None:
        if (count := len(system.fields)) > 3:
            return f"it is for two or three fields, and K has {count}. Use --prec schur."
        return None if count > 1 else "K has only one field. Use --prec auto."

    @abstractmethod
    def solve(self, r1: Vector, r2: Vector, r3: Vector) -> tuple[Vector, Vector, Vector]:
        """Return the three fields of P⁻¹r."""

    @abstractmethod
    def ordered_matrix(self) -> Sparse | Vector:
        """Return P in the order of the fields, for checks on small systems."""

    def apply(self, r: Vector) -> Vector:
        r = self.fields.layout.rhs_in(r)
        return self.fields.layout.unknowns_out(
            np.concatenate(self.solve(*(r[span] for span in self.fields.spans)))
        )

    def matrix(self) -> Matrix | None:
        return self.fields.layout.matrix_out(as_csr(self.ordered_matrix(), "P"))
