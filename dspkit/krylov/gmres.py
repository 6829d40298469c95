"""Y. Saad and M. H. Schultz, GMRES, SIAM J. Sci. Stat. Comput. 7 (1986)."""

from __future__ import annotations

from ..framework.krylov_methods import Cycle, KrylovMethod
from ..linalg.arrays import Vector
from .arnoldi import Arnoldi


class GMRES(KrylovMethod):
    """GMRES, preconditioned on the right. Half the memory of fgmres, for a fixed P."""

    name = "gmres"
    read_only = True
    scalable = True

    def run(self, cycle: Cycle) -> None:
        arnoldi = Arnoldi(cycle.r)

        def correction() -> Vector:
            return cycle.P(arnoldi.minimiser(arnoldi.V))  # e = P⁻¹V y

        for _ in range(cycle.restart):
            v = arnoldi.next_vector()
            if not arnoldi.extend(cycle.K(cycle.P(v))):  # K P⁻¹Vⱼ = Vⱼ₊₁ Hⱼ
                return
            if cycle.step(arnoldi.residual_norm, correction) or arnoldi.invariant:
                return
