"""TPBT, the two-parameter block triangular preconditioner: S = D + βCCᵀ.

Due to Zhu and others, as Makhdomi, Salkuyeh and Ahmadnasab state it.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dspkit import Estimator, System
from dspkit.toolkit import Sparse

from .common import schur_trace
from .upper_triangular import UpperTriangular


class TPBT(UpperTriangular):
    """Block upper triangular, with D + βCCᵀ."""

    name = "tpbt"
    read_only = True

    def gram(self) -> Sparse:
        return self.system.C.T


class Published(Estimator):
    """α = tr(B diag(A)⁻¹Bᵀ)/m and β = tr(diag(A)⁻¹)."""

    name = "published"
    read_only = True
    methods = ("tpbt",)

    def estimate(self, system: System, given: Mapping[str, Any]) -> dict[str, Any]:
        return {
            "alpha": schur_trace(system) / max(system.m, 1),
            "beta": system.sum(1 / system.positive_diagonal(system.A)),
        }
