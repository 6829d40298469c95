"""The members of `System` that methods use. Each forwards to the storage or to one function."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..linalg import kernels
from ..linalg.arrays import Indices, Matrix, Sparse, Vector, as_csr, as_vectors, diagonal_matrix
from ..linalg.diagonals import positive_diagonal, row_squares
from ..linalg.kernels.pieces import joined
from ..linalg.kernels.threads import set_up_together
from ..linalg.operators import Operator, multiply
from ..linalg.structure import is_elliptic, is_symmetric
from .arrow import Arrow
from .diagnosis import Diagnosis
from .fields.grid import FieldGrid
from .layout import Layout
from .nodal import NodalBasis
from .storage import Storage
from .views import ReadOnlyStorage


def _arrow_block(name: str, description: str) -> Any:
    def get(system: Forwards) -> Matrix:
        return getattr(system._view("arrow"), name)

    def put(system: Forwards, block: Any) -> None:
        system._replace_block(name, block)

    return property(get, put, doc=description)


class Forwards(ABC):
    """Everything here is in block order.

    A method that reaches its matrices and vectors only through these members, `@` and `.T` runs
    unchanged on a distributed system, where a vector is one process's share.
    """

    storage: Storage

    @abstractmethod
    def _current(self) -> Any:
        """Return the storage, after a look for changes in place."""

    @abstractmethod
    def _view(self, name: str) -> Any:
        """Return the storage's "K" or "arrow", for the caller to keep."""

    @abstractmethod
    def _replace_block(self, name: str, block: Any) -> None:
        """Put a new block into the arrow."""

    # The views of K.

    A: Matrix = _arrow_block("A", "The arrow's leading block, n × n.")
    B: Matrix = _arrow_block("B", "The arrow's constraints with a zero diagonal block, m × n.")
    C: Matrix = _arrow_block("C", "The arrow's other constraints, p × n.")
    D: Matrix = _arrow_block("D", "The negative of the arrow's last diagonal block, p × p.")

    @property
    def K(self) -> Matrix:
        """The whole matrix, in block order."""
        return self._view("K")

    @property
    def field_grid(self) -> FieldGrid:
        """K's block for each pair of fields."""
        return self._current().field_grid

    @property
    def layout(self) -> Layout:
        """The map from the caller's order and signs to block order."""
        return self.storage.layout

    @property
    def field_layout(self) -> Layout:
        """The map from block order to the fields, one after another. Serial only."""
        return self._current().field_layout

    @property
    def given_fields(self) -> Indices | None:
        """The same as `labels` if the user stated the fields, and else None."""
        return self.layout.unknowns_out(self.storage.labels) if self.storage.stated else None

    @property
    def blocks(self) -> tuple[int, int, int]:
        """The sizes (n, m, p) of the arrow's blocks."""
        n, m, p = self.layout.blocks
        return n, m, p

    @property
    def n(self) -> int:
        """The number of rows of A."""
        return self.blocks[0]

    @property
    def m(self) -> int:
        """The number of rows of B."""
        return self.blocks[1]

    @property
    def p(self) -> int:
        """The number of rows of C and of D."""
        return self.blocks[2]

    # Products with K.

    def multiply(self, u: Vector) -> Vector:
        """Multiply a vector by K.

        Parameters
        ----------
        u : ndarray
            A vector in block order.

        Returns
        -------
        ndarray
            K u.
        """
        return self._current().multiply(u)

    def magnitudes(self, u: Vector) -> Vector:
        """Multiply |u| by |K|, which bounds the rounding in K u.

        Parameters
        ----------
        u : ndarray
            A vector in block order.

        Returns
        -------
        ndarray
            |K||u|.
        """
        return self._current().magnitudes(u)

    def residual(self, u: Vector, d: Vector) -> tuple[Vector, Vector]:
        """Compute a residual, with the size of the terms that it is the difference of.

        Parameters
        ----------
        u, d : ndarray
            An iterate and a right-hand side.

        Returns
        -------
        r : ndarray
            d − K u.
        sizes : ndarray
            The norm of |K||u| + |d| in each of the three block rows.
        """
        return self.measure(u, d)[:2]

    def measure(self, u: Vector, d: Vector) -> tuple[Vector, Vector, float]:
        """Compute the same as `residual`, and the componentwise backward error, in one pass.

        Parameters
        ----------
        u, d : ndarray
            An iterate and a right-hand side.

        Returns
        -------
        r, sizes : ndarray
            As from `residual`.
        backward_error : float
            The largest |rᵢ|/(|K||u| + |d|)ᵢ.
        """
        return self._current().measure(u, d)

    def prepare_products(self) -> None:
        """Do now the set-up that the first product with K would otherwise do."""
        _ = self._current().block_rows

    # Properties of K.

    def scales(self) -> tuple[Vector, Vector]:
        """Find the scales that equilibrate K, whatever the units of its fields.

        Returns
        -------
        rows, columns : ndarray
            diag(rows) K diag(columns) has largest entries near 1.
        """
        return self._current().scales

    def is_symmetric(self) -> bool:
        """Tell whether K is symmetric.

        Returns
        -------
        bool
            True if mirrored entries agree to six digits.
        """
        return is_symmetric(self._current().K)

    def structure(self) -> str | None:
        """Tell whether A and D come from a mesh whose nodes B constrains one by one.

        Returns
        -------
        str or None
            "line" for a mesh in one dimension, "mesh" for one in two or three, and else None.
        """
        return self._current().structure

    def front(self) -> int:
        """Estimate the largest separator of K's graph, which predicts the cost of factoring.

        Returns
        -------
        int
            The widest wavefront of a breadth-first search. Serial only.
        """
        return self._current().wavefront

    @property
    def nodal_basis(self) -> NodalBasis | None:
        """Bases of B's null space and row space, if each row of B has its own few columns."""
        return self._current().nodal_basis

    def diagnose(self, d: Vector | None = None) -> Diagnosis | None:
        """Look for the block that makes the system singular.

        Parameters
        ----------
        d : ndarray, optional
            A right-hand side, to test whether it is in K's range.

        Returns
        -------
        Diagnosis or None
            A `message` that names the cause, and whether that is `hopeless`: no solution exists.
        """
        return self._current().diagnose(d)

    # Vectors and matrices. A distributed system overrides these for one process's share.

    def split(self, u: Vector) -> tuple[Vector, Vector, Vector]:
        """Cut a vector into the arrow's three blocks.

        Parameters
        ----------
        u : ndarray
            A vector in block order.

        Returns
        -------
        tuple of ndarray
            Views of its first n entries, the next m, and the last p.
        """
        n, m, _ = self.layout.blocks
        return u[:n], u[n : n + m], u[n + m :]

    def join(self, *parts: Vector) -> Vector:
        """Undo `split`.

        Parameters
        ----------
        *parts : ndarray
            The blocks of a vector.

        Returns
        -------
        ndarray
            A new vector that holds them end to end.
        """
        return joined(parts)

    def vectors(self, values: Any, name: str) -> Vector:
        """Check a caller's vector, or several as columns.

        Parameters
        ----------
        values : array_like
            One entry, or one row, for each unknown.
        name : str
            What to call it in an error.

        Returns
        -------
        ndarray
            The values as finite doubles.

        Raises
        ------
        InputError
            If the shape is wrong, or an entry is not a finite real number.
        """
        return as_vectors(values, sum(self.blocks), name)

    def norm(self, v: Vector) -> float:
        """Take the Euclidean norm over all processes.

        Parameters
        ----------
        v : ndarray
            This process's entries.

        Returns
        -------
        float
            ‖v‖, safe from overflow and underflow.
        """
        return kernels.for_size(len(v)).norm(v)

    def sum(self, v: Vector) -> float:
        """Add up over all processes.

        Parameters
        ----------
        v : ndarray
            This process's entries.

        Returns
        -------
        float
            The sum of all entries.
        """
        return float(v.sum())

    def gather(self, values: Vector) -> Vector:
        """Collect a few values from every process.

        Parameters
        ----------
        values : ndarray
            This process's values.

        Returns
        -------
        ndarray
            The values of all processes, end to end.
        """
        return values

    def random_vector(self, seed: int) -> Vector:
        """Draw a standard normal entry for each unknown.

        Parameters
        ----------
        seed : int
            The same seed gives the same vector.

        Returns
        -------
        ndarray
            This process's entries.
        """
        return np.random.default_rng(seed).standard_normal(sum(self.blocks))

    def random_signs(self, length: int, seed: int = 0) -> Vector:
        """Draw ±1 for each unknown of one field.

        Parameters
        ----------
        length : int
            How many of the field's unknowns this process holds.
        seed : int
            The same seed gives the same signs.

        Returns
        -------
        ndarray
            This process's entries.
        """
        return 2.0 * np.random.default_rng(seed).integers(2, size=length, dtype=np.int8) - 1

    def positive_diagonal(self, M: Matrix) -> Vector:
        """Take a diagonal that is safe to divide by.

        Parameters
        ----------
        M : sparse array
            A square block.

        Returns
        -------
        ndarray
            |diag(M)|, with its mean in place of each zero.
        """
        return positive_diagonal(M)

    def row_squares(self, F: Sparse, weights: Vector | None = None) -> Vector:
        """Take the diagonal of F diag(weights) Fᵀ, without forming that product.

        Parameters
        ----------
        F : sparse array
            Any block.
        weights : ndarray, optional
            One for each column. By default they are 1.

        Returns
        -------
        ndarray
            Σⱼ Fᵢⱼ² weightsⱼ for each row i.
        """
        return row_squares(F, weights)

    def is_elliptic(self, M: Matrix) -> bool:
        """Tell whether a block is like a discretised diffusion operator.

        Parameters
        ----------
        M : sparse array
            A square block.

        Returns
        -------
        bool
            The verdict of `toolkit.is_elliptic`, on which all processes agree.
        """
        return is_elliptic(M)

    def identity(self, like: Sparse) -> Matrix:
        """Make an identity matrix.

        Parameters
        ----------
        like : sparse array
            A block with the wanted rows.

        Returns
        -------
        sparse array
            The identity with as many rows as `like`.
        """
        return diagonal_matrix(np.ones(like.shape[0]))

    def diagonal_matrix(self, values: Vector) -> Matrix:
        """Make a diagonal matrix.

        Parameters
        ----------
        values : ndarray
            This process's entries of the diagonal.

        Returns
        -------
        sparse array
            diag(values).
        """
        return diagonal_matrix(values)

    def block_like(self, value: Any, like: Matrix, name: str) -> Matrix:
        """Check a caller's matrix that is to take the place of a block.

        Parameters
        ----------
        value : array_like or sparse array
            The caller's matrix.
        like : sparse array
            The block, whose rows are shared out among the processes in the wanted way.
        name : str
            What to call it in an error.

        Returns
        -------
        sparse array
            The matrix in the back end's own format.
        """
        return as_csr(value, name)

    def entrywise(self, M: Matrix, change: Callable[[Vector], Vector]) -> Matrix:
        """Apply a function to each stored entry.

        Parameters
        ----------
        M : sparse array
            Any block.
        change : callable
            Takes an array of entries and returns a new one, as `np.abs` does.

        Returns
        -------
        sparse array
            A matrix with M's pattern and the changed entries.
        """
        return type(M)((change(M.data), M.indices, M.indptr), shape=M.shape)

    def product(self, *factors: Sparse) -> Matrix:
        """Multiply sparse matrices.

        Parameters
        ----------
        *factors : sparse array
            From left to right.

        Returns
        -------
        sparse array
            Their product. Its indices need not be sorted.
        """
        return multiply(*factors)

    def operator(self, M: Sparse) -> Operator:
        """Wrap a matrix for fast repeated products with vectors.

        Parameters
        ----------
        M : sparse array
            Any block.

        Returns
        -------
        Operator
            It offers `@`, `.T`, `residual(r, x)` for r − M x, `added_to(y, x)` for y + M x, and
            `relaxed(scale, r, x, weight)` for a damped Jacobi sweep.
        """
        storage = self.storage
        if isinstance(storage, ReadOnlyStorage) and isinstance(storage.matrices, Arrow):
            return Operator(M, transpose=storage.transposes.of(M, self.B, self.C))
        return Operator(M)

    def together(self, *tasks: Callable[[], Any]) -> list[Any]:
        """Run independent pieces of set-up, side by side if K is large enough to repay that.

        Parameters
        ----------
        *tasks : callable
            Functions without arguments.

        Returns
        -------
        list
            Their results, in order.
        """
        return set_up_together(self.storage.nnz, *tasks)

    def expect_visits(self, visits: float) -> None:
        """Announce the work ahead, so that the compiled kernels are loaded if they repay it.

        Parameters
        ----------
        visits : float
            About how often each entry of K will be read.
        """
        kernels.expect(visits * self.storage.nnz)
