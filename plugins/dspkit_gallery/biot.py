"""One time step of poroelasticity with a total pressure. It is clamped below, and drained above.

K = [A    Bᵀ     0                   ]      A = 2μ ε(u):ε(v)
    [B   −M/λ    M/λ                 ]      B = −div
    [0    M/λ   −((c₀ + 1/λ)M + κL)  ]
"""

from __future__ import annotations

from typing import Any

from dspkit import Parameter
from dspkit.toolkit import non_negative

from .common import (
    OPTIONS,
    Example,
    Grid,
    assemble,
    by_node,
    derivatives,
    lagrange,
    laplacian,
    mass,
    off,
    unit_box,
)


class Biot(Example):
    """Poroelasticity: P2 displacement, P1 total pressure and P1 fluid pressure."""

    name = "biot"
    parameters = (
        *OPTIONS,
        Parameter("mu", "shear modulus", 1.0),
        Parameter("lambda", "Lamé's first constant", 1e3),
        Parameter("kappa", "permeability times the time step", 1e-4),
        Parameter("c0", "storage coefficient", 1e-6, non_negative),
    )
    bytes_per_cell = 2e4, 1.5e5

    def blocks(self, dim: int, cells: int, jitter: float, **constants: float) -> Grid:
        mu, lam, kappa, c0 = (constants[name] for name in ("mu", "lambda", "kappa", "c0"))
        mesh = unit_box(dim, cells, jitter)
        solid, pressure = lagrange(mesh, 2, 2), lagrange(mesh, 1, 2)
        free, wet = off(solid, [dim - 1], [0]), off(pressure, [dim - 1], [1])
        # 2ε(u):ε(v) = ∇u:∇v + ∇u:∇vᵀ, and G[i, j] = ∫ ∂ᵢu ∂ⱼv is the second term's block (i, j).
        G: dict[tuple[int, int], Any] = {
            (i, j): assemble(lambda u, v, i=i, j=j: u.grad[i] * v.grad[j], solid)[free][:, free]
            for i in range(dim)
            for j in range(i, dim)
        }
        L, axes = sum(G[i, i] for i in range(dim)), range(dim)
        A = mu * by_node(
            [
                [L + G[i, i] if i == j else G[i, j] if i < j else G[j, i].T for j in axes]
                for i in axes
            ]
        )
        B = by_node([[-M[:, free] for M in derivatives(solid, pressure)]])
        M = mass(pressure)
        C, E = M[wet] / lam, -((c0 + 1 / lam) * M + kappa * laplacian(pressure))[wet][:, wet]
        return [[A, B.T, None], [B, -M / lam, C.T], [None, C, E]]
