"""The flexoelectric energy P·∇U, with P = e₁ n div n + e₃ (n·∇)n, summed at the vertices.

That sum is linear in m, the director times its weight added over an element's vertices. With
G = ∇n and E = ∇U it is e₁(m·E) tr G + e₃ E·G m.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dspkit.toolkit import Vector

from .grid import Elements


@dataclass(frozen=True)
class Flexoelectric:
    e1: float
    e3: float

    def energy_and_gradients(
        self, elements: Elements, n: Vector, U: Vector
    ) -> tuple[float, Vector, Vector]:
        """Return the energy, and its derivatives by n and by U."""
        g, w, E = elements.slopes, elements.weights[:, None, None], elements.gradient(U)
        G, div, m = _distortion(elements, n)
        P = self.e1 * div * m + self.e3 * m @ G.swapaxes(1, 2)
        by_n = w * (self.e1 * div * E + self.e3 * E @ G)
        by_n = by_n + self.e1 * _dot(m, E) * g + self.e3 * _dot(g, m) * E
        return float(np.sum(P * E)), by_n, _dot(g, P)[..., 0]

    def hessian(self, elements: Elements, U: Vector) -> Vector:
        """∂²/∂nₐ∂n_b, as (e, a, b, 3, 3)."""
        g, E = elements.slopes, elements.weights[:, None, None] * elements.gradient(U)
        outer = E[..., :, None] * g[..., None, :]  # E g_bᵀ
        through_m = self.e1 * outer + self.e3 * outer.swapaxes(2, 3)
        return through_m[:, None] + through_m.swapaxes(2, 3)[:, :, None]

    def coupling(self, elements: Elements, n: Vector) -> Vector:
        """∂²/∂Uₐ∂n_b, the blocks of C."""
        g, w = elements.slopes, elements.weights[:, None, None]
        G, div, m = _distortion(elements, n)
        through_m, along = w * (self.e1 * div * g + self.e3 * g @ G), _dot(g, m)
        through_G = (
            self.e1 * along[:, :, None] * g[:, None] + self.e3 * g[:, :, None] * along[:, None]
        )
        return (through_m[:, :, None] + through_G)[..., None, :]


def _distortion(elements: Elements, n: Vector) -> tuple[Vector, Vector, Vector]:
    """Return G as (e, 3, 3), its trace as (e, 1, 1), and m as (e, 1, 3)."""
    G = elements.gradient(n)
    m = elements.weights[:, None, None] * n.sum(axis=1, keepdims=True)
    return G, np.trace(G, axis1=1, axis2=2)[:, None, None], m


def _dot(u: Vector, v: Vector) -> Vector:
    return (u * v).sum(axis=-1, keepdims=True)
