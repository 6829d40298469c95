"""The flexoelectric energy P·∇U, with P = e₁ n div n + e₃ (n·∇)n, summed at the vertices.

That sum is linear in m, the director times its weight added over an element's vertices. With
G = ∇n and E = ∇U it is e₁(m·E) tr G + e₃ E·G m.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dspkit.toolkit import Vector

from .elements import Elements, along


@dataclass(frozen=True)
class Flexoelectric:
    e1: float
    e3: float

    def energy_and_gradients(
        self, elements: Elements, n: Vector, U: Vector
    ) -> tuple[float, Vector, Vector]:
        """Return the energy, and its derivatives by n and by U."""
        g, E, (G, div, m) = elements.slopes, elements.gradient(U), _distortion(elements, n)
        P = self.e1 * div * m + self.e3 * np.einsum("ije,je->ie", G, m)
        through_m = elements.weights * (self.e1 * div * E + self.e3 * along(G, E))
        through_G = self.e1 * np.sum(m * E, axis=0) * g + self.e3 * E[:, None] * along(g, m)
        return float(np.sum(P * E)), through_m[:, None] + through_G, along(g, P)

    def hessian(self, elements: Elements, U: Vector) -> Vector:
        """∂²/∂nₐ∂n_b"""
        outer = np.einsum("ie,jbe->ijbe", elements.weights * elements.gradient(U), elements.slopes)
        through_m = self.e1 * outer + self.e3 * outer.swapaxes(0, 1)
        return through_m[:, :, None] + through_m.swapaxes(0, 1)[:, :, :, None]

    def coupling(self, elements: Elements, n: Vector) -> Vector:
        """∂²/∂Uₐ∂n_b, the blocks of C."""
        g, (G, div, m) = elements.slopes, _distortion(elements, n)
        through_m = self.e1 * div * g + self.e3 * np.einsum("kae,kie->iae", g, G)
        outer = along(g, m)[:, None] * g[:, None]  # (gₐ·m) g_b
        through_G = self.e1 * outer + self.e3 * outer.swapaxes(1, 2)
        return ((elements.weights * through_m)[:, :, None] + through_G)[None]


def _distortion(elements: Elements, n: Vector) -> tuple[Vector, Vector, Vector]:
    """Return G, its trace and m."""
    G = elements.gradient(n)
    return G, np.trace(G), elements.weights * n.sum(axis=1)
