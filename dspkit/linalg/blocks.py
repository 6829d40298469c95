"""Join sparse blocks into one matrix, and take a block out of one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

import scipy.sparse as sp

from . import kernels
from .arrays import Indices, Matrix, Sparse, Vector, narrow


def stack(blocks: Sequence[Sequence[Sparse | Vector | None]]) -> Matrix:
    """Join a square grid of blocks into one matrix.

    Parameters
    ----------
    blocks : sequence of sequence
        N rows of N sparse or dense blocks, with None for a zero block. The diagonal blocks are
        square, and each row needs one block that is not None. Blocks may have no rows.

    Returns
    -------
    scipy.sparse.csr_array
        The joined matrix, with sorted indices.
    """
    sizes = [next(block.shape[0] for block in row if block is not None) for row in blocks]
    grid: Any = [
        [
            sp.csr_array((height, width) if block is None else block)
            for block, width in zip(row, sizes, strict=True)
        ]
        for row, height in zip(blocks, sizes, strict=True)
    ]
    joined = narrow(sp.csr_array(cast(Any, sp.bmat(grid, format="csr"))))
    joined.sort_indices()
    return joined


def submatrix(K: Matrix, rows: Indices, columns: Indices) -> Matrix:
    """Return K[rows][:, columns] with sorted indices. No row or column may be listed twice."""
    return kernels.for_size(K.nnz).submatrix(K, rows, columns)
