"""Steer the state y towards a target at a cost β‖u‖²/2, where −Δy + y + u = 0 and no flux leaves.

K = [βM   M       0    ]
    [M    0       L + M]
    [0    L + M   M    ]
"""

from __future__ import annotations

from dspkit import Parameter

from .common import OPTIONS, Example, Grid, lagrange, laplacian, mass, unit_box


class Control(Example):
    """Optimal control: P1 control, adjoint and state."""

    name = "control"
    parameters = (*OPTIONS, Parameter("beta", "the cost of the control", 1e-4))
    bytes_per_cell = 4e3, 1e4

    def blocks(self, dim: int, cells: int, jitter: float, beta: float) -> Grid:
        basis = lagrange(unit_box(dim, cells, jitter), 1, 2)
        M = mass(basis)
        F = laplacian(basis) + M
        return [[beta * M, M, None], [M, None, F], [None, F, M]]
