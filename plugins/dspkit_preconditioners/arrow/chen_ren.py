"""Due to Chen and Ren, who order the unknowns differently. The choices of S are ours.

P = [A + S   Bᵀ   0]      S ≈ CᵀD⁻¹C
    [B       0    0]
    [C       0   −D]
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from dspkit import Estimator, InputError, Parameter, Preconditioner, System, read_matrix
from dspkit.toolkit import Matrix, Vector, as_csr, non_negative, stack

from .common import coupling_trace, diagonal_coupling, saddle_solver, singular_d

FORMS = "zero", "diagonal", "shift"


def form_or_matrix(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike):
        return as_csr(value, "S")
    if str(value).lower() in FORMS:
        return str(value).lower()
    if not os.path.exists(value):
        raise ValueError("zero, diagonal, shift, a matrix or a matrix's file")
    return read_matrix(value)


class ChenRen(Preconditioner):
    """Block lower triangular, with S ≈ CᵀD⁻¹C added to A."""

    name = "chen-ren"
    read_only = True
    estimator = "trace"
    parameters = (
        Parameter("S", "zero, diagonal, shift, or a matrix", "zero", form_or_matrix),
        Parameter("shift", "the multiple of I for S=shift", convert=non_negative),
    )
    obstacle = staticmethod(singular_d)

    def setup(self, S: Any, shift: float) -> None:
        if isinstance(S, str):
            identity = self.system.identity(self.A)
            S = (
                diagonal_coupling(self.system)
                if S == "diagonal"
                else (S == "shift") * shift * identity
            )
        if S.shape != self.A.shape:
            raise InputError(f"S has shape {S.shape}, but must have A's, {self.A.shape}.")
        self.leading = System(self.A + S, self.B)
        self.solve_saddle = saddle_solver(self.inner, "[A+S Bᵀ; B 0]", self.leading)
        self.solve_D = self.inner("D", self.D)

    def apply(self, r: Vector) -> Vector:
        z12 = self.solve_saddle(r[: self.leading.size])
        z3 = self.solve_D(self.C @ z12[: self.leading.n] - r[self.leading.size :])
        return self.system.join(z12, z3)

    def matrix(self) -> Matrix:
        B, C, D = self.B, self.C, self.D
        return stack([[self.leading.A, B.T, None], [B, None, None], [C, None, -D]])


class Trace(Estimator):
    """For S=shift, the multiple of I with the trace of Cᵀ diag(D)⁻¹C."""

    name = "trace"
    read_only = True
    methods = ("chen-ren",)

    def estimate(self, system: System, given: Mapping[str, Any]) -> dict[str, Any]:
        used = isinstance(given["S"], str) and given["S"] == "shift"
        return {"shift": coupling_trace(system) / system.n if used else 0.0}
