"""Flow through rock, in mixed form. The flux through x = 0 is fixed, and the pressure elsewhere.

K = [A   Bᵀ   Cᵀ]      A = ∫ w u·v, where w rises from 1 to `contrast` along the diagonal
    [B   0    0 ]      B = −div
    [C   0    0 ]      C picks the fluxes through x = 0
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from dspkit import Parameter

from .common import OPTIONS, Example, Grid, assemble, unit_box


class Darcy(Example):
    """Darcy flow: lowest Raviart–Thomas flux, P0 pressure and a multiplier on the inlet."""

    name = "darcy"
    parameters = (*OPTIONS, Parameter("contrast", "the largest resistance over the least", 1e3))
    bytes_per_cell = 4e3, 1.5e4

    def blocks(self, dim: int, cells: int, jitter: float, contrast: float) -> Grid:
        import skfem

        mesh, shape = unit_box(dim, cells, jitter), "Tri" if dim == 2 else "Tet"
        flux = skfem.Basis(mesh, getattr(skfem, f"Element{shape}RT0")(), intorder=2)
        pressure = flux.with_element(getattr(skfem, f"Element{shape}P0")())
        weight = contrast ** np.mean(np.asarray(flux.global_coordinates()), axis=0)
        A = assemble(lambda u, v: weight * (u * v).sum(axis=0), flux)
        B = assemble(lambda u, q: -u.div * q, flux, pressure)
        C = sp.identity(flux.N, format="csr")[flux.get_dofs(lambda x: x[0] == 0).all()]
        return [[A, B.T, C.T], [B, None, None], [C, None, None]]
