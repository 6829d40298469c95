"""The Frank energy of linear elements. With G = ∇n, c = curl n and |n| = 1 its density is

    ½K₁(div n)² + ½K₃|c|² + ½K₂₄(tr G² − (div n)²)  +  ½(K₂ − K₃)(n·c)² + K₂q₀ n·c + ½K₂q₀².

The first part is quadratic in G. The second, the twist part, is summed at the vertices.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dspkit.toolkit import Vector

from .elements import Elements, along, cross


@dataclass(frozen=True)
class Elastic:
    K1: float
    K2: float
    K3: float
    K24: float
    q0: float

    @property
    def has_twist_part(self) -> bool:
        return self.K2 != self.K3 or self.q0 != 0

    @property
    def is_laplacian(self) -> bool:
        """Tell whether the quadratic part is ½K₃|∇n|², which leaves the components uncoupled."""
        return self.K1 == self.K3 == self.K24

    def energy_and_gradient(self, elements: Elements, n: Vector) -> tuple[float, Vector]:
        """`n` and the gradient are (i, a, e)."""
        G, g = elements.gradient(n), elements.slopes
        stress = self.K3 * G
        if not self.is_laplacian:
            stress += (self.K24 - self.K3) * G.swapaxes(0, 1)
            stress[range(3), range(3)] += (self.K1 - self.K24) * np.trace(G)
        stress *= elements.volumes
        energy = float(np.einsum("ije,ije", stress, G)) / 2
        gradient = np.einsum("ije,jae->iae", stress, g)
        if self.has_twist_part:
            c, s, derivative = self._twist(elements, n, G)
            density = (self.K2 - self.K3) * s**2 / 2 + self.K2 * self.q0 * (s + self.q0 / 2)
            energy += float(np.sum(elements.weights * density))
            gradient += c[:, None] * derivative + cross(np.einsum("iae,ae->ie", n, derivative), g)
        return energy, gradient

    def laplacian(self, elements: Elements) -> Vector:
        return elements.laplacian(self.K3)

    def quadratic_hessian(self, elements: Elements) -> Vector:
        outer = np.einsum("iae,jbe->ijabe", elements.volumes * elements.slopes, elements.slopes)
        blocks = (self.K1 - self.K24) * outer + (self.K24 - self.K3) * outer.swapaxes(0, 1)
        blocks[range(3), range(3)] += self.laplacian(elements)[0]
        return blocks

    def twist_hessian(self, elements: Elements, n: Vector) -> Vector:
        g, vertices = elements.slopes, range(n.shape[1])
        c, _, derivative = self._twist(elements, n, elements.gradient(n))
        J = cross(n[:, :, None], g[:, None])  # ∂(nₐ·c)/∂n_b = nₐ × g_b + δₐ_b c
        J[:, vertices, vertices] += c[:, None]
        blocks = np.einsum("icae,jcbe->ijabe", (self.K2 - self.K3) * elements.weights * J, J)
        turn = derivative[:, None] * g[:, None]
        turn = turn - turn.swapaxes(1, 2)  # the rest is the cross product with φ′ₐg_b − φ′_b gₐ
        for i, j, k in (0, 1, 2), (1, 2, 0), (2, 0, 1):
            blocks[i, j] -= turn[k]
            blocks[j, i] += turn[k]
        return blocks

    def _twist(self, elements: Elements, n: Vector, G: Vector) -> tuple[Vector, Vector, Vector]:
        """Return c, then s = n·c and the weighted derivative φ′ of the density at each vertex."""
        c = np.array([G[2, 1] - G[1, 2], G[0, 2] - G[2, 0], G[1, 0] - G[0, 1]])
        s = along(n, c)
        return c, s, elements.weights * ((self.K2 - self.K3) * s + self.K2 * self.q0)
