"""A System whose blocks are PETSc matrices. Methods marked `distributed` run on it unchanged."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

from dspkit import InputError, System
from dspkit.toolkit import (
    FieldGrid,
    Indices,
    Layout,
    NodalBasis,
    Share,
    Vector,
    as_csr,
    as_vectors,
    block_scales,
    is_elliptic,
)

from .blocks import arrow_blocks, as_aij, as_one_block, assembled
from .build import require_real_doubles
from .grid import arrow_grid, grid_by_labels
from .matrix import Distributed, Entrywise, fetcher
from .ranks import on_every_rank

LARGEST_TO_DIAGNOSE = 1_000_000
# On a line, a node is coupled to itself and two neighbours.
LONGEST_ROW_OF_A_LINE = 3


class DistributedSystem(System):
    """The blocks are PETSc matrices. A vector is a rank's shares of x₁, x₂ and x₃, end to end.

    `upper` gives the blocks that stand for Bᵀ and Cᵀ, where rounding has made them differ.
    """

    distributed = True
    # These are `Distributed`, which stands in for SciPy's arrays without being one.
    A: Any
    B: Any
    C: Any
    D: Any
    labels: Indices | None = None  # each own unknown's field, if those are not the blocks

    def __init__(self, A: Any, B: Any, C: Any, D: Any, upper: Sequence[Any] = ()) -> None:
        require_real_doubles()
        self.A, self.B, self.C, self.D = (Distributed(as_aij(M)) for M in (A, B, C, D))
        self.comm = A.comm.tompi4py()
        self.n, self.m, self.p = self.blocks = self.A.shape[0], self.B.shape[0], self.C.shape[0]
        self.size, self.layout = sum(self.blocks), Layout(self.blocks)
        n, m, p = self.local_blocks = [M.local_shape[0] for M in (self.A, self.B, self.C)]
        shapes = [M.local_shape for M in (self.A, self.B, self.C, self.D)]
        if not all(self.comm.allgather(shapes == [(n, n), (m, n), (p, n), (p, p)])):
            raise InputError("On each rank A must be n × n, B m × n, C p × n and D p × p.")
        self._upper = [Distributed(M) for M in upper] or [self.B.T, self.C.T]
        self._states = self.fingerprint()

    @classmethod
    def from_share(cls, share: Share, comm: Any) -> DistributedSystem:
        n, p = share.A.shape[0], share.D.shape[0]
        blocks = (share.A, n), (share.B, n), (share.C, n), (share.D, p)
        A, B, C, D = (Distributed.from_rows(*block, comm).mat for block in blocks)
        return cls(A, B, C, D)

    @classmethod
    def from_fields(cls, K: Any, fields: Sequence[Any]) -> DistributedSystem:
        """Split K by three index sets. Each rank then owns the indices that it lists."""
        A, B, C, D, *upper = arrow_blocks(K, fields)
        return cls(A, B, C, D, upper)

    @classmethod
    def from_any_fields(cls, K: Any, fields: Sequence[Any]) -> DistributedSystem:
        """The same for two or three fields in any pattern. All of K then counts as the block A."""
        system = cls(*as_one_block(K, fields))
        system.layout = replace(system.layout, ambiguity="the fields are not in the arrow form")
        system.labels = np.repeat(np.arange(len(fields)), [f.getLocalSize() for f in fields])
        return system

    @cached_property
    def field_grid(self) -> FieldGrid:  # type: ignore[override]
        if self.labels is None:
            return arrow_grid(*self._six_blocks)
        return grid_by_labels((self.A if self.n == self.size else self.K).mat, self.labels)

    @property
    def fields(self) -> tuple[int, ...]:
        if self.labels is None:
            return tuple(size for size in self.blocks if size)
        sizes = np.sum(self.comm.allgather(np.bincount(self.labels, minlength=3)), axis=0)
        return tuple(sizes[sizes > 0].tolist())

    def __deepcopy__(self, _: Any) -> DistributedSystem:
        A, Bt, Ct, B, C, D = (M.mat.copy() for M in self._six_blocks)
        twin = DistributedSystem(A, B, C, D, (Bt, Ct))
        twin.layout, twin.labels = self.layout, self.labels
        return twin

    def __matmul__(self, u: Any) -> Vector:
        return self.fixed().multiply(self.vectors(u, "The vector"))

    def to_matrix(self) -> Any:
        """Return K as a PETSc matrix, with the rows of each rank in the order of its vectors."""
        return self.fixed().K.mat

    @cached_property
    def K(self) -> Any:
        return assembled(*self._six_blocks)

    @cached_property
    def nnz(self) -> int:  # type: ignore[override]
        return int(sum(M.mat.getInfo()["nz_used"] for M in self._six_blocks))

    def fingerprint(self) -> Any:
        """PETSc counts the changes to each matrix."""
        own = [M.mat.stateGet() for M in (self.A, self.B, self.C, self.D)]
        return np.sum(self.comm.allgather(own), axis=0).tolist()

    def fixed(self) -> DistributedSystem:
        """PETSc has no read-only views, so this is the system itself, with nothing stale kept."""
        if (states := self.fingerprint()) != self._states:
            changed = zip(
                states[1:3], self._states[1:3], (self.B, self.C), self._upper, strict=True
            )
            upper = [
                (old if now == then else Distributed(M.mat).T).mat for now, then, M, old in changed
            ]
            fresh = DistributedSystem(self.A.mat, self.B.mat, self.C.mat, self.D.mat, upper)
            self.__dict__ = {**vars(fresh), "layout": self.layout, "labels": self.labels}
        return self

    def split(self, u: Vector) -> tuple[Vector, Vector, Vector]:
        n, m, _ = self.local_blocks
        return u[:n], u[n : n + m], u[n + m :]

    def join(self, *parts: Vector) -> Vector:
        """The ranks have taken the cores."""
        return np.concatenate(parts)

    def multiply(self, u: Vector) -> Vector:
        return self._apply(self._six_blocks, u, -1.0)

    def measure(self, u: Vector, d: Vector) -> tuple[Vector, Vector, float]:
        r, bound = d - self.multiply(u), self.magnitudes(u) + np.abs(d)
        ratios = np.abs(r) / np.maximum(bound, np.finfo(float).smallest_subnormal)
        worst = max(self.comm.allgather(float(ratios.max(initial=0.0))))
        return r, np.array([self.norm(part) for part in self.split(bound)]), worst

    def magnitudes(self, u: Vector) -> Vector:
        return self._apply(self._magnitudes, np.abs(u), 1.0)

    def scales(self) -> tuple[Vector, Vector]:
        return self._scales_of_unknowns, self._scales_of_unknowns

    @cached_property
    def _scales_of_unknowns(self) -> Vector:
        scales = block_scales(
            self.A, self.B, self.C, self.D, Distributed.diagonal, self.row_squares
        )
        if self.sum(scales == 0):  # multipliers in A, as when the blocks are unknown
            x = self.split(scales)[0]
            schur = self.row_squares(self.A, x**2)
            x[x == 0] = np.where(schur > 0, schur, 1.0)[x == 0] ** -0.5
        return scales

    def gather(self, values: Vector) -> Vector:
        return np.concatenate(self.comm.allgather(values))

    def random_vector(self, seed: int) -> Vector:
        return np.random.default_rng([seed, self.comm.rank]).standard_normal(sum(self.local_blocks))

    def random_signs(self, length: int, seed: int = 0) -> Vector:
        return np.sign(np.random.default_rng([seed, self.comm.rank]).standard_normal(length))

    def norm(self, v: Vector) -> float:
        return math.hypot(*self.comm.allgather(super().norm(v)))

    def sum(self, v: Vector) -> float:
        return float(sum(self.comm.allgather(float(v.sum()))))

    def positive_diagonal(self, M: Any) -> Vector:
        diagonal = np.abs(M.diagonal())
        return np.where(diagonal > 0, diagonal, self.sum(diagonal) / max(M.shape[0], 1) or 1.0)

    def row_squares(self, F: Any, weights: Vector | None = None) -> Vector:
        if weights is None:
            return super().row_squares(F.rows())
        return Entrywise(F, np.square) @ weights

    def vectors(self, values: Any, name: str) -> Vector:
        size = sum(self.local_blocks)
        return on_every_rank(self.comm, lambda: as_vectors(values, size, name) if size else values)

    def expect_visits(self, visits: float) -> None:
        """PETSc has its own kernels."""

    def together(self, *tasks: Callable[[], Any]) -> list[Any]:
        """Every rank must make PETSc's calls in the same order."""
        return [task() for task in tasks]

    def prepare_products(self) -> None:
        """The constructor has."""

    def is_symmetric(self) -> bool:
        u, v = np.random.default_rng(self.comm.rank).standard_normal((2, sum(self.local_blocks)))
        Ku, Kv = self.multiply(u), self.multiply(v)
        return abs(self.sum(v * Ku - u * Kv)) <= 1e-4 * self.norm(Ku)

    def structure(self) -> str | None:
        return self._line_or_mesh

    @cached_property
    def _line_or_mesh(self) -> str | None:
        A, D = self.A.rows(), self.D.rows()
        coupled = self.sum(np.diff(A.indptr) - 1) > 0 and (
            not self.p or self.sum(np.diff(D.indptr) - 1) > 0
        )
        if not (coupled and self.m and self.nodal_basis is not None):
            return None
        longest = int(np.diff((D if self.p else A).indptr).max(initial=0))
        if max(self.comm.allgather(longest)) <= LONGEST_ROW_OF_A_LINE * (1 if self.p else 3):
            return "line"
        return "mesh" if self.is_elliptic(self.A, nodal=True) and self.is_elliptic(self.D) else None

    def is_elliptic(self, M: Distributed, nodal: bool = False) -> bool:
        rows = M.rows()
        verdict = not rows.shape[0] or is_elliptic(rows, M.mat.getOwnershipRange()[0], nodal=nodal)
        return all(self.comm.allgather(verdict))

    def diagnose(self, d: Vector | None = None) -> Any:
        """A small system is gathered on one rank, to name the block at fault."""
        if self.nnz > LARGEST_TO_DIAGNOSE:
            return None
        blocks = self.comm.gather([M.rows() for M in (self.A, self.B, self.C, self.D)])
        parts = self.comm.gather(None if d is None else self.split(d))
        found = None
        if self.comm.rank == 0:
            whole = System(*(sp.vstack(shares) for shares in zip(*blocks, strict=True)))
            whole.layout = replace(whole.layout, ambiguity=self.layout.ambiguity)
            rhs = None if d is None else np.concatenate([p[k] for k in range(3) for p in parts])
            found = whole.diagnose(rhs)
        return self.comm.bcast(found)

    def identity(self, like: Any) -> Any:
        return self.diagonal_matrix(np.ones(like.local_shape[0]))

    def diagonal_matrix(self, values: Vector) -> Any:
        lengths, steps = self.comm.allgather(len(values)), np.arange(len(values) + 1)
        parts = values, sum(lengths[: self.comm.rank]) + steps[:-1], steps
        own = sp.csr_array(parts, shape=(len(values), sum(lengths)))
        return Distributed.from_rows(own, len(values), self.comm)

    def block_like(self, value: Any, like: Any, name: str) -> Any:
        """Take a PETSc matrix that is shared out alike, or the whole matrix on every rank."""
        if isinstance(value, PETSc.Mat):
            if not all(self.comm.allgather(value.getLocalSize() == like.local_shape)):
                raise InputError(f"{name} must have the same rows on each rank as its field.")
            return Distributed(as_aij(value))
        own = as_csr(value, name)[slice(*like.mat.getOwnershipRange())]
        return Distributed.from_rows(own, own.shape[0], self.comm)

    def entrywise(self, M: Any, change: Callable[[Vector], Vector]) -> Any:
        return Distributed.from_rows(
            super().entrywise(M.rows(), change), M.local_shape[1], self.comm
        )

    def product(self, *factors: Any) -> Any:
        return Distributed(reduce(lambda X, Y: X.matMult(Y), (M.mat for M in factors)))

    def operator(self, M: Any) -> Any:
        return M

    @cached_property
    def nodal_basis(self) -> NodalBasis | None:
        return self.basis_of(self.B)

    def basis_of(self, B: Distributed, A: Distributed | None = None) -> NodalBasis | None:
        A = A or self.A
        uses, rows = np.diff(B.T.rows().indptr), B.rows()
        if not all(self.comm.allgather(NodalBasis.suits(rows) and uses.max(initial=0) <= 1)):
            return None
        diagonal = np.abs(A.diagonal())
        rows = NodalBasis.without_penalised(
            rows, fetcher(len(diagonal), rows.indices, self.comm)(diagonal)
        )
        free = B.mat.getOwnershipRangeColumn()[0] + np.flatnonzero(uses == 0)
        components = max(self.comm.allgather(int(np.diff(rows.indptr).max(initial=1))))
        own = NodalBasis.of_rows(rows, free, components)
        bases: dict[str, Any] = {
            name: Distributed.from_rows(getattr(own, name), len(uses), self.comm)
            for name in ("tangent", "normal")
        }
        return replace(own, **bases)

    @property
    def _six_blocks(self) -> list[Distributed]:
        return [self.A, *self._upper, self.B, self.C, self.D]

    @cached_property
    def _magnitudes(self) -> list[Entrywise]:
        return [Entrywise(M, np.abs) for M in self._six_blocks]

    def _apply(self, blocks: list[Any], u: Vector, sign: float) -> Vector:
        (A, Bt, Ct, B, C, D), (x, y, z) = blocks, self.split(u)
        return np.concatenate([A @ x + Bt @ y + Ct @ z, B @ x, C @ x + sign * (D @ z)])
