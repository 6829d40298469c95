"""Name the block at fault when a solve fails."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..errors import SetupFailed
from ..linalg.arrays import Matrix, Vector, diagonal_matrix, narrow, reduce_rows, row_range, scaled
from ..linalg.blocks import stack
from ..linalg.factorisations import PivotedLU, UnpivotedLDL
from ..linalg.fill import dense_rows, is_mesh, wavefront
from ..linalg.operators import multiply
from ..linalg.scaling import shift_signs
from .layout import Layout

SHIFT = 1e-14
# Factoring only to explain a failure is not worth more than this many entries.
LARGEST_TO_FACTOR = 3_000_000
WIDEST_TO_FACTOR = 3_000  # a mesh with a wider wavefront would take minutes


@dataclass(frozen=True)
class Diagnosis:
    """`hopeless` means that no solution exists, so that no other method is worth trying."""

    message: str
    hopeless: bool = False


class RowDependence:
    """The null space of Fᵀ, found by inverse iteration with FFᵀ + εI on rows of unit length."""

    def __init__(self, F: Matrix) -> None:
        lengths = np.sqrt(reduce_rows(np.add, F, F.data**2))
        self._scale = 1 / np.where(lengths > 0, lengths, 1.0)
        self._F = F = narrow(sp.csr_array(diagonal_matrix(self._scale) @ F))
        shift = diagonal_matrix(np.full(F.shape[0], SHIFT))
        self.count: int | None = None  # how many rows depend on others, if that is known
        self._solve: Callable[[Vector], Vector]
        try:
            if dense_rows(sp.csr_array(F.T), 0).any():
                raise SetupFailed
            factors = UnpivotedLDL()
            factors.factor((shift + multiply(F, F.T)).sorted_indices(), "F Fᵀ", definite=False)
            self._solve, self.count = factors.solve, int((factors.pivots() < 1e-10).sum())
        except SetupFailed:
            top = diagonal_matrix(np.full(F.shape[1], -1e-4))
            solve = PivotedLU(stack([[top, F.T], [F, shift * 1e4]]), "F").solve
            self._solve = lambda r: 1e4 * solve(np.r_[np.zeros(F.shape[1]), r])[F.shape[1] :]

    def exists(self) -> bool:
        y = self._project(np.random.default_rng(0).standard_normal(len(self._scale)))
        length = np.linalg.norm(y)
        return bool(length > 1e-6 and np.linalg.norm(self._F.T @ y) <= 1e-9 * length)

    def unreachable(self, f: Vector) -> float:
        """Return a lower bound on min ‖F x − f‖, or 0 if f may be in the range."""
        f = self._scale * f
        y = self._project(f)
        if np.linalg.norm(y) <= 1e-12 * np.linalg.norm(f):
            return 0.0
        return float(abs(y @ f) / np.linalg.norm(self._scale * y))

    def _project(self, y: Vector) -> Vector:
        for _ in range(4):
            y = SHIFT * self._solve(y)
        return y


def diagnose(
    K: Matrix, layout: Layout, scales: tuple[Vector, Vector], d: Vector | None
) -> Diagnosis | None:
    """Return the likeliest cause. K and the right-hand side `d`, if any, are in block order."""
    K, d = scaled(K, *scales), None if d is None else scales[0] * d  # so that units cannot mislead
    for finding in (_empty_row, _dependent_constraints, _singular_block):
        try:
            if diagnosis := finding(K, layout, d):
                return diagnosis
        except SetupFailed:
            continue
    return None


def _empty_row(K: Matrix, layout: Layout, d: Vector | None) -> Diagnosis | None:
    empty = reduce_rows(np.maximum, K, np.abs(K.data)) == 0
    if not empty.any():
        return None
    loaded = empty & (d != 0) if d is not None else np.zeros_like(empty)
    row = int(np.argmax(loaded if loaded.any() else empty))
    n, m, _ = layout.blocks
    block = "A" if row < n else "B" if row < n + m else "C and D"
    order = layout.order
    where = f"Row {(row if order is None else order[row]) + 1} of the matrix, in {block},"
    return _singular(f"{where} is zero", bool(loaded.any()))


def _dependent_constraints(K: Matrix, layout: Layout, d: Vector | None) -> Diagnosis | None:
    n, m, _ = layout.blocks
    B = row_range(K, n, n + m)[:, :n]
    if not m or layout.ambiguity or B.nnz > LARGEST_TO_FACTOR or _is_too_costly(K):
        return None
    dependence = RowDependence(B)
    if not dependence.exists():
        return None
    hopeless = d is not None and (dependence.unreachable(d[n : n + m]) > 1e-13 * np.linalg.norm(d))
    return _singular("B has dependent rows", bool(hopeless))


def _singular_block(K: Matrix, layout: Layout, d: Vector | None) -> Diagnosis | None:
    """Find a null vector of K by inverse iteration, and see where it lives."""
    if K.nnz > LARGEST_TO_FACTOR // 3 or _is_too_costly(K):
        return None
    n, m, _ = layout.blocks
    shift = 1e-11 * shift_signs(K)
    solve = PivotedLU(K + diagonal_matrix(shift), "K").solve
    v = np.random.default_rng(0).standard_normal(K.shape[0])
    for _ in range(4):
        v = solve(v)
        v /= np.linalg.norm(v)
    if not np.linalg.norm(np.asarray(K @ v)) <= 1e-13:
        return None
    x, z = np.linalg.norm(v[:n]), np.linalg.norm(v[n + m :])
    if layout.ambiguity:
        return Diagnosis("The matrix is singular to working precision.")
    if x > 1e-6:
        return _singular("A + CᵀD⁻¹C is singular on the null space of B", False)
    return _singular("D is singular and rows of C are dependent", False) if z > 1e-6 else None


def _is_too_costly(K: Matrix) -> bool:
    width = wavefront(K)
    return width > WIDEST_TO_FACTOR and is_mesh(width, K.shape[0])


def _singular(cause: str, hopeless: bool) -> Diagnosis:
    ending = ", and the right-hand side is not in its range." if hopeless else "."
    return Diagnosis(f"{cause}, so the system is singular{ending}", hopeless)
