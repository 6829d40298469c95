"""Y. Saad, A flexible inner-outer preconditioned GMRES algorithm, SISC 14 (1993)."""

from __future__ import annotations

from ..framework.krylov_methods import Cycle, KrylovMethod
from ..linalg.arrays import Vector
from .arnoldi import Arnoldi


class FGMRES(KrylovMethod):
    """Flexible GMRES, preconditioned on the right. P may vary between steps."""

    name = "fgmres"
    read_only = True
    scalable = True
    flexible = True

    def run(self, cycle: Cycle) -> None:
        arnoldi = Arnoldi(cycle.r)
        Z: list[Vector] = []
        for j in range(cycle.restart):
            v = arnoldi.next_vector()
            Z.append(cycle.P(v) if j else cycle.z)  # zⱼ = P⁻¹vⱼ; its length is free
            if not arnoldi.extend(cycle.K(Z[j])):  # K Zⱼ = Vⱼ₊₁ Hⱼ
                return
            done = cycle.step(arnoldi.residual_norm, lambda: arnoldi.minimiser(Z))  # e = Z y
            if done or arnoldi.invariant:
                return
