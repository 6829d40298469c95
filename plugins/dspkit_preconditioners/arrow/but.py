"""BUT, the block upper triangular preconditioner: S = D + βI.

Due to Zhang, as Makhdomi, Salkuyeh and Ahmadnasab state it.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dspkit import Estimator, Parameter, System
from dspkit.toolkit import Matrix, fraction

from .common import schur_trace
from .upper_triangular import UpperTriangular


class BUT(UpperTriangular):
    """Block upper triangular, with D + βI."""

    name = "but"
    read_only = True

    def gram(self) -> Matrix:
        return self.system.identity(self.system.D)


class Published(Estimator):
    """α = εt/(m(1 − ε)) and β = tr(C diag(A + BᵀB/α)⁻¹Cᵀ)/m."""

    name = "published"
    read_only = True
    methods = ("but",)
    parameters = (Parameter("epsilon", "how far α may move the Schur complement", 1e-4, fraction),)

    def estimate(self, system: System, given: Mapping[str, Any]) -> dict[str, Any]:
        epsilon, m = given["epsilon"], system.m or system.p or 1
        alpha = given.get("alpha", epsilon * schur_trace(system) / (m * (1 - epsilon)))
        # The paper prints 1/β here, which is circular. 1/α reproduces its tables.
        diagonal = system.positive_diagonal(system.A) + system.row_squares(system.B.T) / alpha
        return {"alpha": alpha, "beta": system.sum(system.row_squares(system.C, 1 / diagonal)) / m}
