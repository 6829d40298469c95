"""The double saddle point system: its four blocks, and their layout in the caller's matrix."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..linalg import kernels
from ..linalg.arrays import (
    Indices,
    Matrix,
    Sparse,
    Vector,
    as_csr,
    as_vectors,
    diagonal_matrix,
    narrow,
    read_only,
)
from ..linalg.blocks import stack
from ..linalg.diagonals import diagonal_of, positive_diagonal, row_squares
from ..linalg.fill import front_width
from ..linalg.kernels.pieces import joined
from ..linalg.kernels.threads import set_up_together
from ..linalg.operators import Operator, multiply
from ..linalg.scaling import balance
from ..linalg.structure import is_symmetric
from ..linalg.triangles import stored_triangle
from .arrangement import arrange
from .diagnosis import Diagnosis, diagnose
from .fields.finding import find_fields
from .fields.forms import field_layout, form_of, touching
from .fields.given import checked_grid
from .fields.grid import FieldGrid, field_grid
from .layout import Layout
from .nodal import NodalBasis, mesh_structure, nodal_basis
from .one_triangle import already_decided, completed
from .products import BlockRows, Transposes
from .scales import block_scales
from .stored import StoredBlocks, blocks_of


class System(StoredBlocks):
    """K = [[A, Bᵀ, Cᵀ], [B, 0, 0], [C, 0, −D]], with blocks of n, m and p unknowns.

    `from_blocks` and `from_matrix` take any pattern of two or three fields. `blocks` is then the
    nearest split of the form above, and `fields` and `form` describe the system as it is.

    Blocks may be sparse or dense. A missing B or C has no rows, and a missing D is zero.
    They are never changed, and they are not copied where they are already float64 CSR. If the
    caller changes such a block in place, the system changes with it.

    `system @ u` and `to_matrix()` are in the caller's order and signs. Everything else is in
    block order, which differs only for a system made by `from_matrix`.
    """

    distributed = False

    @classmethod
    def from_matrix(
        cls, K: Any, blocks: Sequence[int] | str | None = None, *, fields: Any = None
    ) -> System:
        """Split a whole matrix. What is not given is found.

        `blocks` are the arrow's sizes (n, m, p). `fields` are two or three sizes in any form, or a
        label for each unknown.
        """
        K = as_csr(K, "The matrix")
        if K.shape[0] != K.shape[1] or not K.shape[0]:
            raise InputError(f"The matrix is {K.shape[0]} × {K.shape[1]}, but must be square.")
        if not K.data.all():
            K = K.copy()
            K.eliminate_zeros()
        if half := stored_triangle(K) is not None:
            completed(K, "The matrix", None, [])
        layout, labels = arrange(K, blocks, fields)
        K = narrow(layout.matrix_in(K))
        with already_decided(half or not layout.unsymmetric):
            system = cls(*blocks_of(K, layout))
        # Products use K itself: its upper blocks may differ from Bᵀ and Cᵀ by rounding.
        system.layout, system._whole = layout, K
        system.given_fields, system._blocks_given = labels, blocks is not None
        system._start_watching()
        return system

    @classmethod
    def from_blocks(cls, blocks: Sequence[Sequence[Any]]) -> System:
        """Join a 2 × 2 or 3 × 3 grid of blocks, with None for zero. Each block row is a field."""
        grid = checked_grid(blocks)
        system = cls.from_matrix(stack(grid), fields=[row[0].shape[0] for row in grid])
        system._grid = grid
        system._start_watching()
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

    @property
    def K(self) -> Matrix:
        """The whole matrix in block order."""
        return self._kept("K", lambda: self._stacked() if self._whole is None else self._whole)

    @property
    def nnz(self) -> int:
        if self._whole is not None and self.layout.pinned is not None:
            return self._whole.nnz
        return int(self.A.nnz + 2 * self.B.nnz + 2 * self.C.nnz + self.D.nnz)

    @property
    def fields(self) -> tuple[int, ...]:
        """The fields' sizes, as given or found."""
        if self.given_fields is None and self._blocks_given:
            return tuple(size for size in self.blocks if size)
        return tuple(np.bincount(self._labels).tolist())

    @property
    def form(self) -> str:
        """Either "arrow" (fields 2 and 3 apart), "tridiagonal" (1 and 3 apart) or "general"."""
        if self.given_fields is None and self._blocks_given:
            return "arrow"
        return self._kept("form", lambda: form_of(touching(self.K, self._labels)))

    @property
    def field_layout(self) -> Layout:
        """The order and signs that take block order to the fields, one after another."""
        return self._kept("field_layout", lambda: field_layout(self.K, self.layout, self._labels))

    @property
    def field_grid(self) -> FieldGrid:
        """K's block for each pair of fields."""
        return self._once("grid", lambda: field_grid(self.K, self.A, self.layout, self._labels))

    def split(self, u: Vector) -> tuple[Vector, Vector, Vector]:
        """Return views of the three blocks of a vector."""
        return u[: self.n], u[self.n : self.n + self.m], u[self.n + self.m :]

    def join(self, *parts: Vector) -> Vector:
        """Return the vector of these blocks."""
        return joined(parts)

    # The rest forwards to functions. A method that reaches its matrices only through these, @ and
    # .T runs unchanged on a distributed system, which overrides them for one process's share.

    def multiply(self, u: Vector) -> Vector:
        """Return K u."""
        return self._rows.multiply(u)

    def residual(self, u: Vector, d: Vector) -> tuple[Vector, Vector]:
        """Return r = d − K u, and the norm of |K||u| + |d| in each block row."""
        return self.measure(u, d)[:2]

    def measure(self, u: Vector, d: Vector) -> tuple[Vector, Vector, float]:
        """Return those two, and the largest |rᵢ|/(|K||u| + |d|)ᵢ."""
        return self._rows.measure(u, d)

    def magnitudes(self, u: Vector) -> Vector:
        """Return |K||u|."""
        return self._rows.magnitudes(u)

    def scales(self) -> tuple[Vector, Vector]:
        """Return scales for K's rows and its columns, which level it whatever the units."""
        return self._once("scales", self._scales)

    def gather(self, values: Vector) -> Vector:
        """Return the values of every process, end to end."""
        return values

    def random_vector(self, seed: int) -> Vector:
        return np.random.default_rng(seed).standard_normal(self.size)

    def random_signs(self, length: int, seed: int = 0) -> Vector:
        """Return seeded ±1 for a field of which this process holds `length` unknowns."""
        return 2.0 * np.random.default_rng(seed).integers(2, size=length, dtype=np.int8) - 1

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
        return is_symmetric(self.K)

    def structure(self) -> str | None:
        """Return "line" or "mesh" if A and D come from one, and B constrains its nodes."""
        return self._structure()

    def front(self) -> int:
        """Return the widest front of a sweep through K's graph, which predicts factoring's cost."""
        return self._once("front", lambda: front_width(self.K))

    def diagnose(self, d: Vector | None = None) -> Diagnosis | None:
        """Look for the block that makes the system singular or hard."""
        return diagnose(self.K, self.layout, self.scales(), d)

    def identity(self, like: Sparse) -> Matrix:
        """Return the identity with as many rows as `like`."""
        return diagonal_matrix(np.ones(like.shape[0]))

    def diagonal_matrix(self, values: Vector) -> Matrix:
        return diagonal_matrix(values)

    def block_like(self, value: Any, like: Matrix, name: str) -> Matrix:
        """Check a caller's matrix, which stands in for the block `like`."""
        return as_csr(value, name)

    def entrywise(self, M: Matrix, change: Callable[[Vector], Vector]) -> Matrix:
        """Return M with its stored entries changed, as by `np.abs`."""
        return type(M)((change(M.data), M.indices, M.indptr), shape=M.shape)

    def product(self, *factors: Sparse) -> Matrix:
        """Return the product of sparse matrices."""
        return multiply(*factors)

    def operator(self, M: Sparse) -> Operator:
        """Wrap a matrix for fast repeated products with vectors."""
        return Operator(
            M, transpose=self._transposes.of(M, self.B, self.C) if self._fixed else None
        )

    @property
    def nodal_basis(self) -> NodalBasis | None:
        """Bases of B's null space and row space, if each row of B has its own few columns."""
        return self._kept("nodal_basis", lambda: nodal_basis(self.A, self.B))

    @property
    def _transposes(self) -> Transposes:
        return self._kept("transposes", lambda: Transposes(self.B, self.C))

    @property
    def _labels(self) -> Indices:
        """Each unknown's field, in block order."""
        if self.given_fields is not None:
            return self.layout.unknowns_in(self.given_fields)
        if self._blocks_given:
            return np.repeat(np.arange(len(self.fields), dtype=np.int8), self.fields)
        return self._once("labels", lambda: find_fields(self.K, self.layout))

    @property
    def _found(self) -> dict[str, Any]:
        return self._kept("found", dict)

    def _once(self, name: str, derive: Callable[[], Any]) -> Any:
        """Derive something once for all read-only views, when the first asks."""
        if name not in (found := self._found):
            found[name] = derive()
        return found[name]

    @property
    def _structure(self) -> Callable[[], str | None]:
        return self._kept(
            "structure", lambda: cache(partial(mesh_structure, self.A, self.B, self.D))
        )

    @property
    def _rows(self) -> BlockRows:
        def rows() -> BlockRows:
            if self._whole is not None:
                return BlockRows.of_matrix(self._whole, self.blocks)
            return BlockRows.of_blocks(self.A, self.B, self.C, self.D, *self._transposes.both())

        return self._kept("rows", rows)

    def _scales(self) -> tuple[Vector, Vector]:
        if not (self.layout.ambiguity or self.layout.unsymmetric):
            scales = block_scales(self.A, self.B, self.C, self.D, diagonal_of, row_squares)
            if scales.all():
                return (read_only(scales),) * 2
        rows, columns = balance(self.K)
        return read_only(rows), read_only(columns)

    def _shared_with_views(self) -> dict[str, Any]:
        return {"transposes": self._transposes, "structure": self._structure, "found": self._found}
