"""The double saddle point system: its four blocks and the action of K."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..linalg import kernels
from ..linalg.arrays import Matrix, Vector, as_csr, as_vectors, narrow
from ..linalg.kernels.plain import Terms
from ..linalg.kernels.threads import together
from ..linalg.operators import Operator, multiply
from ..linalg.structure import SYMMETRY_TOLERANCE, asymmetry
from .layout import Layout
from .nodal import NodalBasis, mesh_structure, nodal_basis

if TYPE_CHECKING:
    from .diagnosis import Diagnosis

SMALLEST_FOR_THREADS = 500_000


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
        self._given_rows: list[Matrix] | None = None

    @classmethod
    def from_matrix(cls, K: Any, blocks: Sequence[int] | str | None = None) -> System:
        """Split a whole matrix. The blocks are found unless their sizes (n, m, p) are given."""
        from .detection import find_layout

        K = as_csr(K, "The matrix")
        if K.shape[0] != K.shape[1] or not K.shape[0]:
            raise InputError(f"The matrix is {K.shape[0]} × {K.shape[1]}, but must be square.")
        if not K.data.all():
            K = K.copy()
            K.eliminate_zeros()
        layout = find_layout(K, blocks)
        K = narrow(layout.matrix_in(K))
        n, m, _ = layout.blocks
        rows = [_row_range(K, *ends) for ends in ((0, n), (n, n + m), (n + m, K.shape[0]))]
        system = cls(rows[0][:, :n], rows[1][:, :n], rows[2][:, :n], -rows[2][:, n + m :])
        # Products use K itself: its upper blocks may differ from Bᵀ and Cᵀ by rounding.
        system.layout, system._given_rows, system.K = layout, rows, K
        return system

    def __repr__(self) -> str:
        return f"System(n={self.n}, m={self.m}, p={self.p}, nonzeros={self.nnz})"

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
        A, B, C, D = self.A, self.B, self.C, self.D
        return stack([[A, B.T, C.T], [B, None, None], [C, None, -D]])

    @property
    def nnz(self) -> int:
        return int(self.A.nnz + 2 * self.B.nnz + 2 * self.C.nnz + self.D.nnz)

    def split(self, u: Vector) -> tuple[Vector, Vector, Vector]:
        """Return views of the three blocks of a vector."""
        return u[: self.n], u[self.n : self.n + self.m], u[self.n + self.m :]

    def multiply(self, u: Vector) -> Vector:
        """Return K u."""
        out = np.empty(self.size)
        for terms, part in zip(self._block_rows(u), self.split(out), strict=True):
            kernels.for_size(len(part)).sum_products(terms, part)
        return out

    def residual(self, u: Vector, d: Vector) -> tuple[Vector, Vector]:
        """Return r = d − K u, and the norm of |K||u| + |d| in each block row."""
        r = np.empty(self.size)
        rows = zip(self._block_rows(u), self.split(d), self.split(r), strict=True)
        return r, np.array([kernels.for_size(len(row[1])).residual(*row) for row in rows])

    # A method that reaches its matrices only through @, .T, +, scalar * and the following runs
    # unchanged on a distributed system, where each vector is one process's share.

    def norm(self, v: Vector) -> float:
        return kernels.for_size(len(v)).norm(v)

    def sum(self, v: Vector) -> float:
        return float(v.sum())

    def positive_diagonal(self, M: Matrix) -> Vector:
        """Return |diag(M)| with zeros replaced by the mean, so that estimators can divide by it."""
        diagonal = kernels.for_size(M.nnz).diagonal(M)
        if diagonal.min(initial=1.0) > 0:
            return diagonal
        diagonal = np.abs(diagonal)
        return np.where(diagonal > 0, diagonal, diagonal.mean() or 1.0)

    def row_squares(self, F: Matrix, weights: Vector | None = None) -> Vector:
        """Return the diagonal of F diag(weights) Fᵀ without forming the product."""
        F = sp.csr_array(F)
        return kernels.for_size(F.nnz).row_squares(F, weights)

    def vectors(self, values: Any, name: str) -> Vector:
        """Check a caller's vector, or several as columns."""
        return as_vectors(values, self.size, name)

    def expect_visits(self, visits: float) -> None:
        """Announce how often K's entries will be read, so that Numba loads if that repays it."""
        kernels.expect(visits * self.nnz)

    def together(self, *tasks: Callable[[], Any]) -> list[Any]:
        """Run independent pieces of set-up, side by side where the size repays it."""
        return together(*tasks, wanted=self.nnz >= SMALLEST_FOR_THREADS)

    def prepare_products(self) -> None:
        """Do now what the first product with K would have to do."""
        self._block_rows(np.empty(0))

    def is_symmetric(self) -> bool:
        """Tell whether K is symmetric to six digits."""
        return asymmetry(self.K) <= SYMMETRY_TOLERANCE

    def structure(self) -> str | None:
        """Return "line" or "mesh" if A and D come from one, and B constrains its nodes."""
        return mesh_structure(self.A, self.B, self.D)

    def diagnose(self, d: Vector | None = None) -> Diagnosis | None:
        """Look for the block that makes the system singular or hard."""
        from .diagnosis import diagnose

        return diagnose(self, d)

    def identity(self, like: Matrix) -> Matrix:
        """Return the identity with as many rows as `like`."""
        return sp.csr_array(sp.identity(like.shape[0], format="csr"))

    def product(self, *factors: Matrix) -> Matrix:
        """Return the product of sparse matrices."""
        return multiply(*factors)

    def operator(self, M: Matrix) -> Operator:
        """Wrap a matrix for fast repeated products with vectors."""
        known = [op for op in self._operators if op.matrix.data is M.data and M.format == "csr"]
        return known[0] if known else Operator(M)

    @cached_property
    def nodal_basis(self) -> NodalBasis | None:
        """Bases of B's null space and row space, if each row of B has its own few columns."""
        return nodal_basis(self.A, self.B)

    @cached_property
    def _operators(self) -> tuple[Operator, Operator]:
        return Operator(self.B), Operator(self.C)

    @cached_property
    def _transposes(self) -> list[Matrix]:
        return [operator.T.matrix for operator in self._operators]

    def _block_rows(self, u: Vector) -> list[Terms]:
        if self._given_rows is not None:
            return [[(1.0, rows, u)] for rows in self._given_rows]
        x, y, z = self.split(u)
        Bt, Ct = self._transposes
        return [
            [(1.0, self.A, x), (1.0, Bt, y), (1.0, Ct, z)],
            [(1.0, self.B, x)],
            [(1.0, self.C, x), (-1.0, self.D, z)],
        ]


def stack(blocks: Sequence[Sequence[Matrix | None]]) -> Matrix:
    """Join a square grid of sparse blocks, with None for zero, into one CSR array."""
    sizes = [next(block.shape[0] for block in row if block is not None) for row in blocks]
    grid = [
        [
            sp.csr_array((height, width) if block is None else block)
            for block, width in zip(row, sizes, strict=True)
        ]
        for row, height in zip(blocks, sizes, strict=True)
    ]
    joined = narrow(sp.csr_array(sp.bmat(grid, format="csr")))
    joined.sort_indices()
    return joined


def _checked_blocks(A: Any, *others: Any) -> list[Matrix]:
    def check_others() -> list[Matrix]:
        return [M if M is None else as_csr(M, k) for k, M in zip("BCD", others, strict=True)]

    large = getattr(A, "nnz", 0) >= SMALLEST_FOR_THREADS
    A, (B, C, D) = together(lambda: as_csr(A, "A"), check_others, wanted=large)
    B, C = (sp.csr_array((0, A.shape[0])) if M is None else M for M in (B, C))
    return [A, B, C, sp.csr_array((C.shape[0],) * 2) if D is None else D]


def _row_range(K: Matrix, start: int, stop: int) -> Matrix:
    entries = slice(K.indptr[start], K.indptr[stop])
    parts = K.data[entries], K.indices[entries], K.indptr[start : stop + 1] - K.indptr[start]
    return sp.csr_array(parts, shape=(stop - start, K.shape[1]))
