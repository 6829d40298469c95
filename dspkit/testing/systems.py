"""The small systems that plugins are tried on, and the comparisons that the checks share."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..linalg.arrays import Vector
from ..systems.system import System

CASES: dict[str, dict[str, Any]] = {
    "general": {},
    "nodal B": {"nodal": True},
    "m = 0": {"m": 0},
    "p = 0": {"p": 0, "nodal": True},
    "C = 0": {"coupling": 0.0, "nodal": True},
    "p > n": {"p": 22, "nodal": True},
}


def random_system(
    n: int = 18,
    m: int = 6,
    p: int = 5,
    *,
    seed: int = 0,
    nodal: bool = False,
    coupling: float = 0.3,
) -> System:
    """Make a small, well conditioned system for tests.

    In K = [[A, Bᵀ, Cᵀ], [B, 0, 0], [C, 0, −D]], A and D are symmetric positive definite, and B has
    full rank. The blocks are built as dense arrays.

    Parameters
    ----------
    n, m, p : int, default 18, 6 and 5
        The numbers of rows of A, B and C, with m ≤ n. Both m and p may be zero.
    seed : int, default 0
        The seed of the random numbers.
    nodal : bool, default False
        If true, no two rows of B share a column, as with one constraint at each node of a mesh.
    coupling : float, default 0.3
        The 2-norm of C.

    Returns
    -------
    System
        The system.
    """
    random = np.random.default_rng(seed)

    def definite(size: int) -> Vector:
        F = random.standard_normal((size, size)) * (random.random((size, size)) < 0.4)
        return np.eye(size) + F @ F.T / max(size, 1)

    if nodal and m:
        B = np.equal.outer(np.arange(m), np.arange(n) % max(m, n // 3)) * random.uniform(0.5, 1, n)
    else:
        B = random.uniform(0.5, 2, (m, 1)) * np.linalg.qr(random.standard_normal((n, n)))[0][:m]
    C = random.standard_normal((p, n))
    return System(definite(n), B, coupling * C / (np.linalg.norm(C, 2) if p else 1), definite(p))


def random_tridiagonal(n: int = 18, m: int = 6, p: int = 5, **options: Any) -> System:
    """Return `random_system`'s sizes and blocks in the tridiagonal form, with definite D and E."""
    made, random = random_system(n, m, p, **options), np.random.default_rng(options.get("seed", 0))
    if not (m and p):
        B, D = (made.B, None) if m else (made.C, -made.D)
        return System.from_blocks([[made.A, B.T], [B, D]])
    C = random.standard_normal((p, m)) * np.linalg.norm(made.C.toarray(), 2) / m**0.5
    return System.from_blocks(
        [[made.A, made.B.T, None], [made.B, -0.1 * np.eye(m), C.T], [None, C, made.D]]
    )


def same_blocks(first: System, second: System) -> bool:
    """Tell whether two systems have exactly the same A, B, C and D."""
    pairs = ((getattr(first, name), getattr(second, name)) for name in "ABCD")
    return all(np.array_equal(M.toarray(), N.toarray()) for M, N in pairs)


def close(found: Vector, expected: Vector, tolerance: float) -> bool:
    return bool(np.linalg.norm(found - expected) <= tolerance * np.linalg.norm(expected))
