"""Repeat a weak multigrid cycle under Chebyshev's polynomial.

Anisotropic coefficients leave many modes that neither the smoother nor the aggregates catch.
Four cycles cost less than the outer steps that they save, and are still a fixed definite operator.
"""

from __future__ import annotations

from itertools import islice

import numpy as np

from ..framework.inner_solvers import Solve
from ..linalg.arrays import RowMatrix, Vector
from ..linalg.chebyshev import dampings
from ..linalg.lanczos import ritz_values
from ..linalg.operators import Operator

# A cycle is weak if this many steps of Lanczos find an eigenvalue of cycle · M below this.
TRIAL_STEPS, WEAK = 4, 0.22
DEGREE = 4
# The eigenvalues that the polynomial brings near 1. None of a convergent cycle's exceeds 1.
LOWEST, HIGHEST = 0.045, 1.05
# Links are even if the weakest has this share of the strongest, leaving out those of mere rounding.
SAMPLES, EVEN, ROUNDING = 251, 0.8, 1e-6


def accelerated(cycle: Solve, M: Operator) -> Solve:
    """Return the cycle as it is, unless it is weak."""
    if _has_even_links(M.matrix) or _least_eigenvalue(cycle, M) > WEAK:
        return cycle
    first, *others = dampings(LOWEST, HIGHEST, DEGREE)

    def solve(r: Vector) -> Vector:
        x = first * cycle(r)
        for weight in others:
            x += weight * cycle(M.residual(r, x))
        return x

    return solve


def _has_even_links(M: RowMatrix) -> bool:
    """Tell whether most nodes are coupled equally to all their neighbours. That needs no trial."""
    nodes, evenness = len(M.indptr) - 1, []
    for node in np.random.default_rng(0).integers(nodes, size=SAMPLES):
        row = slice(M.indptr[node], M.indptr[node + 1])
        blocks = M.data[row][M.indices[row] != node].astype(float)
        if blocks.any():
            sizes = np.linalg.norm(blocks.reshape(len(blocks), -1), axis=1)
            evenness.append(sizes[sizes > ROUNDING * sizes.max()].min() / sizes.max())
    return not evenness or bool(np.median(evenness) > EVEN)


def _least_eigenvalue(cycle: Solve, M: Operator) -> float:
    """Estimate the least positive one. A few negative ones cost a Krylov method a step each."""
    noise = np.random.default_rng(0).standard_normal(M.matrix.shape[0])
    steps = ritz_values(M.__matmul__, cycle, np.sqrt(np.abs(M.matrix.diagonal())) * noise)
    *_, values = np.ones(1), *islice(steps, TRIAL_STEPS)
    return float(values.min(where=values > 0, initial=1.0))
