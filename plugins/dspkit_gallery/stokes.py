"""Flow along a channel, by Taylor–Hood elements. The side walls are no-slip, and x = 1 is open.

K = [νL   Bᵀ   Cᵀ]      B = −div
    [B    0    0 ]      C is the mass matrix of the inlet x = 0, whose velocity it sets
    [C    0   −D ]      D = compliance · h · C
"""

from __future__ import annotations

import numpy as np

from dspkit import Parameter

from .common import (
    OPTIONS,
    Example,
    Grid,
    by_node,
    derivatives,
    each_component,
    lagrange,
    laplacian,
    mass,
    off,
    unit_box,
)


class Stokes(Example):
    """Stokes flow: P2 velocity, P1 pressure and a multiplier on the inlet."""

    name = "stokes"
    parameters = (
        *OPTIONS,
        Parameter("nu", "viscosity", 1.0),
        Parameter("compliance", "of the inlet: D over h times its mass matrix", 1e-3),
    )
    bytes_per_cell = 1.5e4, 8e4

    def blocks(self, dim: int, cells: int, jitter: float, nu: float, compliance: float) -> Grid:
        mesh = unit_box(dim, cells, jitter)
        velocity, pressure = lagrange(mesh, 2, 2), lagrange(mesh, 1, 2)
        free = off(velocity, list(range(1, dim)), [0, 1])
        inlet = np.setdiff1d(free, off(velocity, [0], [0]))
        on_inlet = mass(velocity.boundary(lambda x: x[0] == 0, intorder=4))[inlet]
        A = each_component(nu * laplacian(velocity)[free][:, free], dim)
        B = by_node([[-M[:, free] for M in derivatives(velocity, pressure)]])
        C = each_component(on_inlet[:, free], dim)
        D = each_component(compliance / cells * on_inlet[:, inlet], dim)
        return [[A, B.T, C.T], [B, None, None], [C, None, -D]]
