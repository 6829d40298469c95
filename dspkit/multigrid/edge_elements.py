"""Multigrid for the curl–curl matrix of lowest-order edge elements.

S. Reitzinger and J. Schöberl, Numer. Linear Algebra Appl. 9 (2002). The vertices are aggregated,
and all the edges between two aggregates make one coarse edge. So a coarse gradient prolongs to a
gradient, and each level's matrix has the null space of a curl–curl matrix. Smoothing the
prolongation keeps that so, because it leaves gradients as they are.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.linalg import pinvh

from ..framework.inner_solvers import Solve
from ..linalg.arrays import (
    Indices,
    Matrix,
    absolute,
    as_rows,
    diagonal_matrix,
    row_of_entries,
    scaled,
)
from ..linalg.diagonals import positive_diagonal
from ..linalg.operators import Operator, multiply
from ..linalg.structure import strong_links
from .aggregates import aggregate, shrinks
from .hierarchy import LARGEST_INVERTED, Hierarchy, LevelMatrix, Smoother
from .smoothers import gauss_seidel
from .strong_links import STRONG


def curl_curl_cycle(A: Matrix, G: Matrix) -> Solve:
    """Build a multigrid cycle for a singular curl–curl matrix.

    Parameters
    ----------
    A : scipy.sparse.csr_array
        The matrix of lowest-order edge elements.
    G : scipy.sparse.csr_array
        The discrete gradient, as `discrete_gradient` finds it. A G = 0, and each row has a +1 at
        its edge's head and a −1 at its tail, unless that vertex is fixed.

    Returns
    -------
    callable
        For r in A's range, it approximates a solution of A x = r, up to a gradient.
    """
    coarsening = EdgeElements(G)
    return coarsening.gauged_inverse(A) or (
        Hierarchy(A, coarsening, gauss_seidel, coarsening.gauged_inverse).cycle
    )


class EdgeElements:
    def __init__(self, G: Matrix) -> None:
        self._G = G  # of the level that is next to be coarsened

    def __call__(self, fine: LevelMatrix, smoother: Smoother) -> tuple[Operator, Matrix] | None:
        G, vertices = self._G, self._G.shape[1]
        laplacian = multiply(G.T, diagonal_matrix(fine.diagonal), G)
        links = strong_links(laplacian, np.ones(vertices), np.zeros(vertices, np.int8), STRONG)
        if not shrinks(groups := aggregate(links)):
            return None
        T, self._G = _coarse_edges(G, groups)
        damping = 4 / 3 / fine.radius * fine.inverse_diagonal
        P = Operator(T - scaled(multiply(fine.M, T), damping, np.ones(T.shape[1])))
        return P, multiply(P.T.matrix, fine.M, P.matrix)

    def gauged_inverse(self, M: Matrix) -> Solve | None:
        """Invert a small M + G W Gᵀ, in which the gradients weigh about as much as the rest."""
        if M.shape[0] > LARGEST_INVERTED:
            return None
        G = self._G
        weights = 1 / (Operator(absolute(G)).T @ (1 / positive_diagonal(M)))
        gauged = (M + G @ diagonal_matrix(weights) @ G.T).toarray()
        scale = positive_diagonal(as_rows(sp.csr_array(gauged))) ** -0.5
        inverse = scale[:, None] * pinvh(scale[:, None] * gauged * scale, rtol=1e-10) * scale
        return Operator(inverse).__matmul__


def _coarse_edges(G: Matrix, groups: Indices) -> tuple[Matrix, Matrix]:
    """Return the prolongation, and the coarse gradient. The boundary is one more aggregate."""
    boundary = int(groups.max()) + 1
    tail, head = ends = np.full((2, G.shape[0]), boundary)
    ends[(G.data > 0).astype(int), row_of_entries(G)] = np.where(groups < 0, boundary, groups)[
        G.indices
    ]
    crossing = np.flatnonzero(tail != head)
    low, high = np.sort(ends[:, crossing], axis=0)
    pairs, coarse = np.unique(low * (boundary + 1) + high, return_inverse=True)
    signs = np.where(head[crossing] == high, 1.0, -1.0)
    T = sp.csr_array((signs, (crossing, coarse)), shape=(G.shape[0], len(pairs)))
    vertex = sp.csr_array(sp.eye(boundary + 1, boundary))
    tails, heads = np.divmod(pairs, boundary + 1)
    return as_rows(T), as_rows(vertex[heads] - vertex[tails])
