"""The double saddle point system: its four blocks, and their layout in the caller's matrix."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..linalg import kernels
from ..linalg.arrays import (
    Matrix,
    Sparse,
    Vector,
    as_csr,
    as_vectors,
    diagonal_matrix,
    narrow,
    read_only,
)
from ..linalg.blocks import row_range, stack
from ..linalg.diagonals import positive_diagonal, row_squares
from ..linalg.kernels.threads import set_up_together
from ..linalg.operators import Operator, multiply
from ..linalg.structure import SYMMETRY_TOLERANCE, asymmetry
from .detection import find_layout
from .diagnosis import Diagnosis, diagnose
from .layout import Layout
from .nodal import NodalBasis, mesh_structure, nodal_basis
from .products import BlockRows, Transposes

DERIVED = "K", "nodal_basis", "_operators", "_transposes", "_rows"


class System:
    """K = [[A, Bᵀ, Cᵀ], [B, 0, 0], [C, 0, −D]], with blocks of n, m and p unknowns.

    Blocks may be sparse or dense. A missing B or C has no rows, and a missing D is zero.
    They are never changed, and they are not copied where they are already float64 CSR.

    `system @ u` and `to_matrix()` are in the caller's order and signs. Everything else is in
    block order, which differs only for a system made by `from_matrix`.
    """

    distributed = False

    def __init__(self, A: Any, B: Any = None, C: Any = None, D: Any = None) -> None:
        self.A, self.B, self.C, self.D = _checked_blocks(A, B, C, D)
        n, m, p = (M.shape[0] for M in (self.A, self.B, self.C))
        if n == 0:
            raise InputError("A is empty.")
        for name, needed in ("A", (n, n)), ("B", (m, n)), ("C", (p, n)), ("D", (p, p)):
            rows, columns = getattr(self, name).shape
            if (rows, columns) != needed:
                raise InputError(
                    f"{name} is {rows} × {columns}, but must be {needed[0]} × {needed[1]}: "
                    "A is n × n, B is m × n, C is p × n and D is p × p."
                )
        self.n, self.m, self.p = self.blocks = n, m, p
        self.size = n + m + p
        self.layout = Layout(self.blocks)
        self._whole: Matrix | None = None

    @classmethod
    def from_matrix(cls, K: Any, blocks: Sequence[int] | str | None = None) -> System:
        """Split a whole matrix. The blocks are found unless their sizes (n, m, p) are given."""
        K = as_csr(K, "The matrix")
        if K.shape[0] != K.shape[1] or not K.shape[0]:
            raise InputError(f"The matrix is {K.shape[0]} × {K.shape[1]}, but must be square.")
        if not K.data.all():
            K = K.copy()
            K.eliminate_zeros()
        layout = find_layout(K, blocks)
        K = narrow(layout.matrix_in(K))
        n, m, _ = layout.blocks
        rows = [row_range(K, *ends) for ends in ((0, n), (n, n + m), (n + m, K.shape[0]))]
        system = cls(rows[0][:, :n], rows[1][:, :n], rows[2][:, :n], -rows[2][:, n + m :])
        # Products use K itself: its upper blocks may differ from Bᵀ and Cᵀ by rounding.
        system.layout, system._whole = layout, K
        return system

    def __repr__(self) -> str:
        return f"System(n={self.n}, m={self.m}, p={self.p}, nonzeros={self.nnz})"

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle leaves out what can be derived again."""
        return {name: value for name, value in vars(self).items() if name not in DERIVED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first release marked a system made from a whole matrix by `_given_rows`.
        self._whole = state["K"] if state.pop("_given_rows", None) else None
        vars(self).update({name: value for name, value in state.items() if name not in DERIVED})

    def __matmul__(self, u: Any) -> Vector:
        u = as_vectors(u, self.size, "The vector")
        if u.ndim == 2:
            return np.column_stack([self @ column for column in u.T])
        return self.layout.rhs_out(self.multiply(self.layout.unknowns_in(u)))

    def to_matrix(self) -> Matrix:
        """Return K as one CSR array, as the caller gave it."""
        return self.layout.matrix_out(self.K).copy()

    @cached_property
    def K(self) -> Matrix:
        """The whole matrix in block order."""
        if self._whole is not None:
            return self._whole
        A, B, C, D = self.A, self.B, self.C, self.D
        return stack([[A, B.T, C.T], [B, None, None], [C, None, -D]])

    @property
    def nnz(self) -> int:
        return int(self.A.nnz + 2 * self.B.nnz + 2 * self.C.nnz + self.D.nnz)

    def split(self, u: Vector) -> tuple[Vector, Vector, Vector]:
        """Return views of the three blocks of a vector."""
        return u[: self.n], u[self.n : self.n + self.m], u[self.n + self.m :]

    # The rest forwards to functions. A method that reaches its matrices only through these, @ and
    # .T runs unchanged on a distributed system, which overrides them for one process's share.

    def multiply(self, u: Vector) -> Vector:
        """Return K u."""
        return self._rows.multiply(u)

    def residual(self, u: Vector, d: Vector) -> tuple[Vector, Vector]:
        """Return r = d − K u, and the norm of |K||u| + |d| in each block row."""
        return self._rows.residual(u, d)

    def norm(self, v: Vector) -> float:
        return kernels.for_size(len(v)).norm(v)

    def sum(self, v: Vector) -> float:
        return float(v.sum())

    def positive_diagonal(self, M: Matrix) -> Vector:
        """Return |diag(M)| with zeros replaced by the mean, so that estimators can divide by it."""
        return positive_diagonal(M)

    def row_squares(self, F: Sparse, weights: Vector | None = None) -> Vector:
        """Return the diagonal of F diag(weights) Fᵀ without forming the product."""
        return row_squares(F, weights)

    def vectors(self, values: Any, name: str) -> Vector:
        """Check a caller's vector, or several as columns."""
        return as_vectors(values, self.size, name)

    def expect_visits(self, visits: float) -> None:
        """Announce how often K's entries will be read, so that Numba loads if that repays it."""
        kernels.expect(visits * self.nnz)

    def together(self, *tasks: Callable[[], Any]) -> list[Any]:
        """Run independent pieces of set-up, side by side where the size repays it."""
        return set_up_together(self.nnz, *tasks)

    def prepare_products(self) -> None:
        """Do now what the first product with K would have to do."""
        _ = self._rows

    def is_symmetric(self) -> bool:
        """Tell whether K is symmetric to six digits."""
        return asymmetry(self.K) <= SYMMETRY_TOLERANCE

    def structure(self) -> str | None:
        """Return "line" or "mesh" if A and D come from one, and B constrains its nodes."""
        return mesh_structure(self.A, self.B, self.D)

    def diagnose(self, d: Vector | None = None) -> Diagnosis | None:
        """Look for the block that makes the system singular or hard."""
        return diagnose(self.K, self.layout, d)

    def identity(self, like: Sparse) -> Matrix:
        """Return the identity with as many rows as `like`."""
        return diagonal_matrix(np.ones(like.shape[0]))

    def product(self, *factors: Sparse) -> Matrix:
        """Return the product of sparse matrices."""
        return multiply(*factors)

    def operator(self, M: Sparse) -> Operator:
        """Wrap a matrix for fast repeated products with vectors."""
        return Operator(M, transpose=self._transposes.of(M, self.B, self.C))

    @cached_property
    def nodal_basis(self) -> NodalBasis | None:
        """Bases of B's null space and row space, if each row of B has its own few columns."""
        return nodal_basis(self.A, self.B)

    def _twin(self, protect: Callable[[Any], Any]) -> System:
        """Return this system with `protect(array)` in place of each of its arrays."""
        twin, layout = copy.copy(self), self.layout
        twin.A, twin.B, twin.C, twin.D = map(protect, (self.A, self.B, self.C, self.D))
        twin._whole, order, signs = (
            array if array is None else protect(array)
            for array in (self._whole, layout.order, layout.signs)
        )
        twin.layout = replace(layout, order=order, signs=signs)
        if protect is read_only:  # a copy may be changed, and then needs transposes of its own
            twin._transposes = self._transposes
        return twin

    @cached_property
    def _transposes(self) -> Transposes:
        return Transposes(self.B, self.C)

    @cached_property
    def _rows(self) -> BlockRows:
        if self._whole is not None:
            return BlockRows.of_matrix(self._whole, self.blocks)
        return BlockRows.of_blocks(self.A, self.B, self.C, self.D, *self._transposes.both())


def _checked_blocks(A: Any, *others: Any) -> list[Matrix]:
    def check_others() -> list[Matrix | None]:
        return [M if M is None else as_csr(M, k) for k, M in zip("BCD", others, strict=True)]

    A, (B, C, D) = set_up_together(getattr(A, "nnz", 0), lambda: as_csr(A, "A"), check_others)
    B, C = (sp.csr_array((0, A.shape[0])) if M is None else M for M in (B, C))
    return [A, B, C, sp.csr_array((C.shape[0],) * 2) if D is None else D]
