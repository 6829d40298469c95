"""The Frank energy of linear elements. With G = ∇n, c = curl n and |n| = 1 its density is

    ½K₁(div n)² + ½K₃|c|² + ½K₂₄(tr G² − (div n)²)  +  ½(K₂ − K₃)(n·c)² + K₂q₀ n·c + ½K₂q₀².

The first part is quadratic in G. The second, the twist part, is summed at the vertices.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dspkit.toolkit import Vector

from .grid import Elements

I = np.eye(3)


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
        """`n` and the gradient are (e, a, 3)."""
        G, g, volumes = elements.gradient(n), elements.slopes, elements.volumes
        stress = self.K3 * G
        if not self.is_laplacian:
            div = np.trace(G, axis1=1, axis2=2)[:, None, None]
            stress += (self.K1 - self.K24) * div * I + (self.K24 - self.K3) * G.swapaxes(1, 2)
        stress *= volumes[:, None, None]
        energy, gradient = float(np.sum(stress * G)) / 2, g @ stress.swapaxes(1, 2)
        if self.has_twist_part:
            c, s, slope = self._twist(elements, n)
            density = (self.K2 - self.K3) * s**2 / 2 + self.K2 * self.q0 * (s + self.q0 / 2)
            energy += float(np.sum(elements.weights[:, None] * density))
            pull = np.einsum("ea,eai->ei", slope, n)[:, None]
            gradient += slope[:, :, None] * c[:, None] + np.cross(pull, g)
        return energy, gradient

    def laplacian(self, elements: Elements) -> Vector:
        g = elements.slopes
        return (self.K3 * elements.volumes[:, None, None] * g @ g.swapaxes(1, 2))[..., None, None]

    def quadratic_hessian(self, elements: Elements) -> Vector:
        g = elements.slopes
        outer = np.einsum("e,eai,ebj->eabij", elements.volumes, g, g)
        mixed = (self.K1 - self.K24) * outer + (self.K24 - self.K3) * outer.swapaxes(3, 4)
        return self.laplacian(elements) * I + mixed

    def twist_hessian(self, elements: Elements, n: Vector) -> Vector:
        g, (count, corners) = elements.slopes, elements.nodes.shape
        c, _, slope = self._twist(elements, n)
        J = np.cross(n[:, :, None], g[:, None])  # ∂(nₐ·c)/∂n_b = nₐ × g_b + δₐ_b c
        J[:, range(corners), range(corners)] += c[:, None]
        J = J.reshape(count, corners, -1)
        outer = ((self.K2 - self.K3) * elements.weights[:, None, None] * J).swapaxes(1, 2) @ J
        turn = slope[:, :, None, None, None] * np.cross(I, g[:, :, None])[:, None]  # φ′ₐ [g_b]×
        outer = outer.reshape(count, corners, 3, corners, 3).swapaxes(2, 3)
        return outer + turn + turn.transpose(0, 2, 1, 4, 3)

    def _twist(self, elements: Elements, n: Vector) -> tuple[Vector, Vector, Vector]:
        """Return c, then s = n·c and the weighted derivative φ′ of the density at each vertex."""
        c = np.cross(elements.slopes[:, 1:], n[:, 1:] - n[:, :1]).sum(axis=1)
        s = np.einsum("eai,ei->ea", n, c)
        return c, s, elements.weights[:, None] * ((self.K2 - self.K3) * s + self.K2 * self.q0)
