"""The electric energy −½(ε⊥|∇U|² + εₐ(n·∇U)²) of linear elements, summed at the vertices.

`n` is (i, a, e) and `U` is (a, e).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dspkit.toolkit import Vector

from .elements import Elements, along


@dataclass(frozen=True)
class Dielectric:
    perpendicular: float
    anisotropy: float

    def energy_and_gradients(
        self, elements: Elements, n: Vector, U: Vector
    ) -> tuple[float, Vector, Vector]:
        """Return the energy, and its derivatives by n and by U."""
        E, pull = self._field(elements, n, U)
        flux = self.perpendicular * elements.volumes * E + np.einsum("iae,ae->ie", n, pull)
        energy = -float(np.einsum("ie,ie", flux, E)) / 2
        return energy, -E[:, None] * pull, -along(elements.slopes, flux)

    def nodal_hessian(self, elements: Elements, U: Vector) -> Vector:
        """∂²/∂nₐ², which is the same at each vertex. Different nodes are not coupled."""
        E = elements.gradient(U)
        return (-self.anisotropy * elements.weights * E[:, None] * E)[:, :, None]

    def coupling(self, elements: Elements, n: Vector, U: Vector) -> Vector:
        """∂²/∂Uₐ∂n_b, the blocks of C."""
        g, (E, pull) = elements.slopes, self._field(elements, n, U)
        aligned = np.einsum("iae,ibe->abe", g, n)
        blocks = (-self.anisotropy * elements.weights * E)[:, None, None] * aligned
        blocks -= g[:, :, None] * pull
        return blocks[None]

    def capacitance(self, elements: Elements, n: Vector) -> Vector:
        """−∂²/∂Uₐ∂U_b, the entries of D."""
        g = elements.slopes
        epsilon = self.anisotropy * elements.weights * np.einsum("iae,jae->ije", n, n)
        epsilon[range(3), range(3)] += self.perpendicular * elements.volumes
        return np.einsum("jae,jbe->abe", np.einsum("iae,ije->jae", g, epsilon), g)[None, None]

    def _field(self, elements: Elements, n: Vector, U: Vector) -> tuple[Vector, Vector]:
        """Return ∇U, and the weighted εₐ n·∇U at each vertex."""
        E = elements.gradient(U)
        return E, along(n, self.anisotropy * elements.weights * E)
