"""The electric energy −½(ε⊥|∇U|² + εₐ(n·∇U)²) of linear elements, summed at the vertices.

`n` is (e, a, 3) and `U` is (e, a).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dspkit.toolkit import Vector

from .grid import Elements


@dataclass(frozen=True)
class Dielectric:
    perpendicular: float
    anisotropy: float

    def energy_and_gradients(
        self, elements: Elements, n: Vector, U: Vector
    ) -> tuple[float, Vector, Vector]:
        """Return the energy, and its derivatives by n and by U."""
        E, along = self._field(elements, n, U)
        flux = self.perpendicular * elements.volumes[:, None, None] * E + along.swapaxes(1, 2) @ n
        by_U = -(elements.slopes @ flux.swapaxes(1, 2))[..., 0]
        return -float(np.sum(flux * E)) / 2, -along * E, by_U

    def nodal_hessian(self, elements: Elements, U: Vector) -> Vector:
        """∂²/∂nₐ², as (e, a, 3, 3). Directors at different nodes are not coupled."""
        E = elements.gradient(U)
        block = -self.anisotropy * elements.weights[:, None, None] * E.swapaxes(1, 2) * E
        return np.repeat(block[:, None], U.shape[1], axis=1)

    def coupling(self, elements: Elements, n: Vector, U: Vector) -> Vector:
        """∂²/∂Uₐ∂n_b, the blocks of C."""
        g, (E, along) = elements.slopes, self._field(elements, n, U)
        aligned = self.anisotropy * elements.weights[:, None, None] * g @ n.swapaxes(1, 2)
        return -(aligned[..., None] * E[:, None] + along[:, None] * g[:, :, None])[..., None, :]

    def capacitance(self, elements: Elements, n: Vector) -> Vector:
        """−∂²/∂Uₐ∂U_b, the entries of D."""
        g = elements.slopes
        mean = n.swapaxes(1, 2) @ n / n.shape[1]
        epsilon = elements.volumes[:, None, None] * (
            self.perpendicular * np.eye(3) + self.anisotropy * mean
        )
        return (g @ epsilon @ g.swapaxes(1, 2))[..., None, None]

    def _field(self, elements: Elements, n: Vector, U: Vector) -> tuple[Vector, Vector]:
        """Return ∇U as (e, 1, 3), and the weighted εₐ n·∇U as (e, a, 1)."""
        E = elements.gradient(U)
        return E, self.anisotropy * elements.weights[:, None, None] * (n @ E.swapaxes(1, 2))
