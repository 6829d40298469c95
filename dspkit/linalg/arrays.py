"""Array types, and the checks that turn a caller's data into them without changing it."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..errors import InputError

Vector: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[Any]
if TYPE_CHECKING:  # SciPy's classes take type arguments only in scipy-stubs
    Matrix: TypeAlias = sp.csr_array[np.float64, tuple[int, int]]
    # Multigrid keeps a node's unknowns together in blocks.
    RowMatrix: TypeAlias = Matrix | sp.bsr_array[np.float64]
    # Whatever transposing, adding and scaling give.
    Sparse: TypeAlias = (
        sp.csr_array[Any, tuple[int, int]]
        | sp.csc_array[Any]
        | sp.bsr_array[Any]
        | sp.coo_array[Any, tuple[int, int]]
        | sp.dia_array[Any]
        | sp.dok_array[Any, tuple[int, int]]
        | sp.lil_array[Any]
    )
else:
    Matrix = RowMatrix = Sparse = sp.csr_array
Compressed = TypeVar(
    "Compressed", bound="RowMatrix | sp.csc_array[np.float64] | sp.csc_matrix[np.float64]"
)
Array = TypeVar("Array", Vector, Matrix)

SAMPLES = 1009
# Of a few operations on numbers in single precision.
SINGLE_PRECISION = 4 * float(np.finfo(np.float32).eps)


def as_csr(matrix: Any, name: str) -> Matrix:
    """Check a caller's matrix, and convert it to the form that dspkit works on.

    Parameters
    ----------
    matrix : sparse array or array_like
        The matrix, in any format. It is not changed.
    name : str
        What messages call it.

    Returns
    -------
    scipy.sparse.csr_array
        The matrix in float64, with sorted indices and no duplicates. It shares memory with the
        original where it can.

    Raises
    ------
    InputError
        If it is not two-dimensional, an entry is not finite and real, or it is a LinearOperator.
    """
    if not is_sparse(matrix) and hasattr(matrix, "matvec"):
        raise InputError(
            f"{name} is a LinearOperator, but dspkit needs its entries, to scale it and to build "
            "a preconditioner. Give a sparse matrix."
        )
    if not is_sparse(matrix):
        matrix = _numbers(matrix, name)
    if matrix.ndim != 2:
        raise InputError(f"{name} must be a matrix, but its shape is {matrix.shape}.")
    _require_real(matrix.dtype, name)
    csr = sp.csr_array(matrix, dtype=np.float64)
    if not csr.has_canonical_format:
        csr = csr.copy()
        csr.sum_duplicates()
    if not all_finite(csr.data):
        entry = int(np.argmin(np.isfinite(csr.data)))
        row = int(np.searchsorted(csr.indptr, entry, side="right")) - 1
        raise InputError(
            f"{name} holds {csr.data[entry]} in row {row + 1}, column {csr.indices[entry] + 1}. "
            "Every entry must be finite."
        )
    return narrow(csr)


def as_rows(M: Sparse) -> Matrix:
    """Return M as CSR, unchecked. A shallow copy keeps what SciPy knows of its indices."""
    return narrow(copy.copy(M) if isinstance(M, sp.csr_array) else sp.csr_array(M))


def as_vectors(values: Any, size: int, name: str) -> Vector:
    """Check a caller's vector, or several as columns, and convert it to float64.

    Parameters
    ----------
    values : array_like or sparse array
        The data, of shape (size,) or (size, k). It is not changed.
    size : int
        The number of rows that it must have.
    name : str
        What messages call it.

    Returns
    -------
    ndarray
        An array of the same shape, with contiguous columns. It may be the original.

    Raises
    ------
    InputError
        If the shape is wrong, or an entry is not finite and real.
    """
    if is_sparse(values):
        values = values.toarray()
    array = _numbers(values, name)
    _require_real(array.dtype, name)
    if array.ndim not in (1, 2) or array.shape[0] != size or array.size == 0:
        raise InputError(f"{name} has shape {array.shape}, but the system has {size} unknowns.")
    array = np.asarray(array, dtype=np.float64, order="F")
    if not all_finite(array):
        where = tuple(np.argwhere(~np.isfinite(array))[0])
        raise InputError(
            f"{name} holds {array[where]} in row {where[0] + 1}. Every entry must be finite."
        )
    return array


def rounding_of(values: Vector) -> float:
    """Return the precision of data that were rounded to single precision, and else zero.

    Such data fill all 24 bits. Small integers and halves, which fit too, are taken to be exact.
    """
    sample = values[sample_rows(len(values))]
    fractions = np.frexp(sample)[0]
    fit, short = (not (fractions * 2.0**bits % 1).any() for bits in (24, 20))
    return SINGLE_PRECISION if fit and not short else 0.0


def is_sparse(value: Any) -> bool:
    """As SciPy's own, whose type narrows a value to a class with no members."""
    return bool(sp.issparse(value))


def all_finite(values: Vector) -> bool:
    return bool(np.isfinite(values).all())


def narrow(csr: Compressed) -> Compressed:
    """Use 32-bit indices where they fit: they halve the traffic, and some libraries need them."""
    if csr.indices.dtype != np.int32 and max(*csr.shape, csr.nnz) < 2**31:
        csr.indices = csr.indices.astype(np.int32)
        csr.indptr = csr.indptr.astype(np.int32)
    return csr


def read_only(array: Array) -> Array:
    """Return a view of a dense or a CSR array, through which nothing of it can be changed."""
    if isinstance(array, np.ndarray):
        view = array.view()
        view.flags.writeable = False
        return view
    twin = copy.copy(array)
    twin.data, twin.indices = read_only(array.data), read_only(array.indices)
    twin.indptr = read_only(array.indptr)
    return twin


def absolute(csr: Matrix) -> Matrix:
    """Return |M|, which shares M's indices."""
    magnitudes = copy.copy(csr)
    magnitudes.data = np.abs(csr.data)
    return magnitudes


def by_rows(factors: Vector, values: Vector) -> Vector:
    """Return diag(factors) times a vector, or times several as columns."""
    return (factors * values.T).T


def scaled(csr: Matrix, rows: Vector, columns: Vector) -> Matrix:
    """Return diag(rows) M diag(columns), which shares M's indices."""
    product = copy.copy(csr)
    product.data = csr.data * np.repeat(rows, np.diff(csr.indptr))
    product.data *= columns.take(csr.indices)
    return product


def row_ends(M: Matrix, rows: slice) -> tuple[Indices, slice]:
    """Return these rows' pointers, counted from the first, and where their entries lie."""
    ends = M.indptr[rows.start : rows.stop + 1]
    return ends - ends[0], slice(ends[0], ends[-1])


def row_range(M: Matrix, start: int, stop: int) -> Matrix:
    """Return these rows, which share M's memory."""
    ends, entries = row_ends(M, slice(start, stop))
    rows: Matrix = sp.csr_array((stop - start, M.shape[1]))  # given the parts, it may copy them
    rows.data, rows.indices, rows.indptr = M.data[entries], M.indices[entries], ends
    return rows


def entries_at(csr: Matrix, at: Indices) -> Matrix:
    """Return M with only the stored entries at these ascending places in its `data`."""
    return sp.csr_array((csr.data[at], csr.indices[at], np.searchsorted(at, csr.indptr)), csr.shape)


def pattern(csr: Matrix) -> Matrix:
    """Return the matrix with a 1 for each of M's stored entries. It may share M's indices."""
    return narrow(sp.csr_array((np.ones(csr.nnz), csr.indices, csr.indptr), csr.shape))


def diagonal_matrix(values: Vector) -> Matrix:
    """Make a sparse diagonal matrix of any size, including zero.

    Parameters
    ----------
    values : ndarray
        The diagonal, whose memory the matrix shares.

    Returns
    -------
    scipy.sparse.csr_array
        diag(values).
    """
    size = len(values)
    steps = np.arange(size + 1, dtype=np.int32)
    return sp.csr_array((values, steps[:-1].copy(), steps), shape=(size, size))


def injection(places: Indices, size: int) -> Matrix:
    """Return these columns of the identity, which put a short vector into a long one."""
    entries = np.ones(len(places)), (places, np.arange(len(places)))
    return narrow(sp.csr_array(entries, shape=(size, len(places))))


def sample_rows(size: int) -> Indices:
    """Return seeded random rows, enough to estimate a share of all rows to a few percent."""
    return (
        np.arange(size)
        if size <= SAMPLES
        else np.random.default_rng(0).integers(size, size=SAMPLES)
    )


def as_slice(indices: Indices) -> slice | Indices:
    """Return a slice in place of consecutive indices, as it selects without copying."""
    consecutive = len(indices) and (np.diff(indices) == 1).all()
    return slice(int(indices[0]), int(indices[-1]) + 1) if consecutive else indices


def row_of_entries(csr: Matrix) -> Indices:
    rows = np.arange(csr.shape[0], dtype=csr.indices.dtype)
    return np.repeat(rows, np.diff(csr.indptr))


def reduce_rows(ufunc: np.ufunc, csr: sp.csr_array[Any, tuple[int, int]], values: Vector) -> Vector:
    """Reduce one value per stored entry along each row. Empty rows give zero."""
    return reduce_runs(ufunc, csr.indptr, values)


def reduce_runs(ufunc: np.ufunc, ends: Indices, values: Vector) -> Vector:
    """Reduce values[ends[k] : ends[k + 1]] for each k. Empty runs give zero."""
    filled = ends[1:] > ends[:-1]
    if len(filled) and filled.all():
        return ufunc.reduceat(values, ends[:-1]).astype(values.dtype, copy=False)
    reduced = np.zeros(len(filled), dtype=values.dtype)
    if len(values):
        reduced[filled] = ufunc.reduceat(values, ends[:-1][filled])
    return reduced


def has_a_zero_row(csr: Matrix) -> bool:
    stored = csr.data != 0
    filled = np.diff(csr.indptr) if stored.all() else reduce_rows(np.logical_or, csr, stored)
    return not filled.all()


def same_pattern(first: Compressed, second: Compressed) -> bool:
    return (
        first.shape == second.shape
        and np.array_equal(first.indptr, second.indptr)
        and np.array_equal(first.indices, second.indices)
    )


def _numbers(values: Any, name: str) -> Vector:
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError(f"{name} is not a rectangular array of numbers.") from None


def _require_real(dtype: np.dtype[Any], name: str) -> None:
    if dtype.kind == "c":
        raise InputError(f"{name} is complex, but must be real.")
    if dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not values of type {dtype}.")
