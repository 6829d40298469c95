"""The shared loops in NumPy, SciPy and LAPACK. Matrices are CSR, or BSR inside multigrid."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from ..arrays import (
    Indices,
    Matrix,
    Vector,
    absolute,
    diagonal_matrix,
    narrow,
    reduce_rows,
    row_of_entries,
)

Terms = Sequence[tuple[float, Matrix, Vector]]


def product(M: Matrix, x: Vector) -> Vector:
    return M @ x


def add_product(base: Vector, sign: float, M: Matrix, x: Vector) -> Vector:
    """Return base + sign M x, where sign is ±1."""
    return base + M @ x if sign > 0 else base - M @ x


def sum_products(terms: Terms, out: Vector) -> None:
    """Set out = Σ sign M x, for one to three terms."""
    out[:] = sum(M @ x if sign > 0 else -(M @ x) for sign, M, x in terms)


def residual(terms: Terms, d: Vector, out: Vector) -> tuple[float, float]:
    """Set out = d − Σ sign M x. With g = |d| + Σ |M||x|, return ‖g‖ and the largest |outᵢ|/gᵢ."""
    sum_products(terms, out)
    np.subtract(d, out, out=out)
    bound = np.abs(d)
    for _, M, x in terms:
        bound += absolute(M) @ np.abs(x)
    return norm(bound), largest_ratio(out, bound)


def largest_ratio(r: Vector, bound: Vector) -> float:
    """A row whose terms are all zero has no residual."""
    return float((np.abs(r) / np.maximum(bound, np.finfo(float).smallest_subnormal)).max(initial=0))


def norm(x: Vector) -> float:
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        square = float(np.einsum("i,i", x, x))
        if 1e-280 < square < 1e280 or not len(x):
            return square**0.5
        largest = float(np.abs(x).max())
        return largest * float(np.linalg.norm(x / largest)) if 0 < largest < np.inf else largest


def orthogonalise(w: Vector, basis: Sequence[Vector]) -> Vector:
    """Modified Gram–Schmidt in place. Return the coefficients, and last what is left of ‖w‖."""
    h = np.empty(len(basis) + 1)
    for i, v in enumerate(basis):
        h[i] = np.einsum("i,i", v, w)
        w -= h[i] * v
    h[-1] = norm(w)
    return h


def combine(weights: Sequence[float], vectors: Sequence[Vector]) -> Vector:
    """Return Σ weight · vector."""
    total = weights[0] * vectors[0]
    for weight, vector in zip(weights[1:], vectors[1:], strict=True):
        total += weight * vector
    return total


def diagonal(M: Matrix) -> Vector:
    return M.diagonal()


def row_squares(M: Matrix, weights: Vector | None) -> Vector:
    """Return the diagonal of M diag(weights) Mᵀ."""
    return product(_with_data(M, M.data**2), np.ones(M.shape[1]) if weights is None else weights)


def matrix_product(X: Matrix, Y: Matrix) -> Matrix:
    """Return X Y. Its indices need not be sorted."""
    return X @ Y


def lightened(M: Matrix) -> Matrix:
    """Return M in the precision that is fastest to multiply with double precision vectors."""
    return M


def relax(M: Matrix, scale: Vector, r: Vector, x: Vector, weight: float) -> Vector:
    """Return x + weight · scale · (r − M x): one damped Jacobi sweep."""
    return x + weight * scale * (r - M @ x)


class Sweeps:
    """Gauss–Seidel by PyAMG's loop. `diagonal` stands in for M's, and has no zeros."""

    def __init__(self, M: Matrix, diagonal: Vector) -> None:
        if (gap := diagonal - M.diagonal()).any():
            M = sp.csr_array(M + diagonal_matrix(gap))
        self._M = narrow(M if M.data.flags.writeable else M.copy())  # PyAMG takes no other

    def forward(self, r: Vector) -> tuple[Vector, Vector]:
        """Sweep from x = 0. Return x and r − M x."""
        x = self._sweep(r, np.zeros(len(r)), 0, len(r), 1)
        return x, r - self._M @ x

    def backward(self, r: Vector, x: Vector) -> Vector:
        """Sweep in the reverse order from x, which may be overwritten."""
        return self._sweep(r, x, len(r) - 1, -1, -1)

    def _sweep(self, r: Vector, x: Vector, *rows: int) -> Vector:
        from pyamg.amg_core import gauss_seidel

        gauss_seidel(self._M.indptr, self._M.indices, self._M.data, x, np.array(r), *rows)
        return x


def sweeps(M: Matrix, diagonal: Vector) -> Sweeps:
    return Sweeps(M, diagonal)


def strong_links(M: Matrix, field: Vector, kinds: Indices, share: float) -> Matrix:
    """Return the −Mᵢⱼ within one kind of unknown that have this share of the row's strongest pull.

    The pull is −fieldᵢ Mᵢⱼ fieldⱼ, if that is positive.
    """
    rows = row_of_entries(M)
    pull = -M.data * field[M.indices] * field[rows]
    pull *= (kinds[rows] == kinds[M.indices]) & (rows != M.indices)
    strong = (pull > 0) & (pull >= share * reduce_rows(np.maximum, M, pull)[rows])
    ends = np.r_[0, np.cumsum(np.bincount(rows[strong], minlength=M.shape[0]))]
    return narrow(sp.csr_array((-M.data[strong], M.indices[strong], ends), shape=M.shape))


def reach(M: Matrix) -> tuple[int, int]:
    """Return the half bandwidth of M, and that of MᵀM."""
    rows = np.flatnonzero(np.diff(M.indptr))
    if not len(rows):
        return 0, 0
    first, last = M.indices[M.indptr[rows]], M.indices[M.indptr[rows + 1] - 1]
    return int(max((rows - first).max(), (last - rows).max())), int((last - first).max())


def band_cholesky(
    base: Matrix, F: Matrix | None, weight: float, width: int
) -> Callable[[Vector], Vector] | None:
    """Factor base + weight FᵀF and return its solve, or None if it is not positive definite."""
    band = np.zeros((base.shape[0], width + 1))
    for scale, M in [(1.0, base)] if F is None else [(1.0, base), (weight, F.T.tocsr() @ F)]:
        rows = row_of_entries(M).astype(np.intp)
        upper = M.indices >= rows
        band.ravel()[(rows * width + M.indices)[upper]] += scale * M.data[upper]
    if width == 0:
        return (lambda r: r / band[:, 0]) if (band > 0).all() else None
    if width == 1:
        d, e, info = lapack.dpttrf(band[:, 0], band[:-1, 1])
        return None if info else lambda r: lapack.dpttrs(d, e, r)[0]
    factor, info = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
    return None if info else lambda r: lapack.dpbtrs(factor, r, lower=1)[0]


def _with_data(M: Matrix, data: Vector) -> Matrix:
    return sp.csr_array((data, M.indices, M.indptr), shape=M.shape)
