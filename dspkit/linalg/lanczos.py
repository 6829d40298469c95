"""The Lanczos process, for estimates of extreme eigenvalues."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from .arrays import Vector
from .kernels.pieces import dot as serial_dot

# A next vector this short, beside the largest Ritz value, shows an invariant subspace.
BREAKDOWN = 1e-8


def ritz_values(
    multiply: Callable[[Vector], Vector],
    precondition: Callable[[Vector], Vector],
    r: Vector,
    dot: Callable[[Vector, Vector], float] = serial_dot,
) -> Iterator[Vector]:
    """Yield the Ritz values of N⁻¹M after each step of the Lanczos process, in rising order.

    They lie inside the spectrum, and the outer ones approach its ends first. The iteration ends by
    itself only on an invariant subspace, where they are eigenvalues.

    Parameters
    ----------
    multiply : callable
        The product with a symmetric matrix M.
    precondition : callable
        The solve with a symmetric positive definite matrix N.
    r : ndarray
        The vector to start from. The Krylov space is that of N⁻¹r.
    dot : callable, optional
        The inner product of two vectors, if they are shared out among processes.

    Yields
    ------
    ndarray
        One Ritz value for each step so far.
    """
    alphas: list[float] = []
    betas: list[float] = []
    previous, largest = 0 * r, 0.0
    while (BREAKDOWN * largest) ** 2 < (square := dot(r, z := precondition(r))) < np.inf:
        betas.append(beta := square**0.5)
        w = multiply(z) / beta
        alphas.append(alpha := dot(w, z) / beta)
        if not abs(alpha) < np.inf:
            return
        values = np.linalg.eigvalsh(np.diag(alphas) + np.diag(betas[1:], -1))
        yield values
        largest, current = abs(values).max(), r / beta
        r, previous = w - alpha * current - beta * previous, current
