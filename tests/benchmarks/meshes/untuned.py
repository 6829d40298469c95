"""Systems that have influenced no method.

Once one has led to a change, move it to `others.py`, and its name to `OTHERS` in `real_meshes.py`.
"""

import ngsolve as ng
import numpy as np
from netgen import occ
from ngsolve import CF, Grad, curl, div, dx, grad, x, y

from .assembly import case, nothing, strain
from .flows import taylor_hood, viscous
from .geometry import box, meshed


def packed_bed(h):
    """Stokes flow between eight spheres."""
    shape = box((0, 0, 0), (2, 2, 2))
    for corner in np.ndindex(2, 2, 2):
        shape -= occ.Sphere(tuple(0.5 + k for k in corner), 0.35)
    shape.faces.name = "wall"
    shape.faces.Max(occ.X).name = "outlet"
    X = taylor_hood(meshed(shape, h), walls="wall")
    (u, p), (v, q) = X.TnT()
    return case(X, viscous(u, p, v, q, 1) * dx, nothing(v))


def stirred_tank(h):
    """Oseen flow around a shaft, under a free surface."""
    shape = occ.Cylinder((0, 0, 0), occ.Z, r=1, h=1.5) - occ.Cylinder((0, 0, -1), occ.Z, r=0.2, h=3)
    shape.faces.name = "wall"
    shape.faces.Max(occ.Z).name = "surface"
    X = taylor_hood(meshed(shape, h), walls="wall")
    (u, p), (v, q) = X.TnT()
    wind = (1 - x * x - y * y) * CF((-y, x, 0))
    return case(X, (viscous(u, p, v, q, 0.01) + Grad(u) * wind * v) * dx, nothing(v))


def bushing(h):
    """Nearly incompressible rubber, bonded to a steel sleeve, with P2–P0 elements."""
    hole, rubber, sleeve = (occ.Cylinder((0, 0, 0), occ.Z, r=r, h=1.5) for r in (0.4, 1, 1.2))
    hole.faces.name = "axle"
    mesh = meshed(occ.Glue([(rubber - hole).mat("rubber"), sleeve - rubber]), h)
    X = ng.VectorH1(mesh, order=2, dirichlet="axle") * ng.L2(mesh, order=0)
    (u, p), (v, q) = X.TnT()
    mu, lam = (mesh.MaterialCF({"rubber": a}, default=b) for a, b in ((1e6, 8e10), (2e9, 1.2e11)))
    form = 2 * mu * strain(u, v) - div(u) * q - div(v) * p - p * q / lam
    return case(X, form * dx, nothing(v))


def tissue(h):
    """A time step of poroelasticity in a hollow ball, with two fields."""
    skull, cavity = occ.Sphere((0, 0, 0), 1), occ.Sphere((0.1, 0, 0), 0.3)
    skull.faces.name, cavity.faces.name = "skull", "cavity"
    mesh = meshed(skull - cavity, h)
    X = ng.VectorH1(mesh, order=2, dirichlet="skull") * ng.H1(mesh, order=1, dirichlet="cavity")
    (u, p), (v, q) = X.TnT()
    solid = 2e3 * strain(u, v) + 4e3 * div(u) * div(v) - div(u) * q - div(v) * p
    return case(X, (solid - 1e-6 * p * q - 1e-7 * grad(p) * grad(q)) * dx, nothing(v))


def eddy_currents(h):
    """A model of a time step in a conducting plate and its air, with Coulomb's gauge in both."""
    plate = occ.Box((0.5, 0.5, 0.9), (1.5, 1.5, 1.1)).mat("plate")
    mesh = meshed(occ.Glue([box((0, 0, 0), (2, 2, 2)) - plate, plate]), h, curved=1)
    X = ng.HCurl(mesh, order=0, dirichlet="wall") * ng.H1(mesh, order=1, dirichlet="wall")
    (a, p), (v, q) = X.TnT()
    sigma = mesh.MaterialCF({"plate": 100}, default=0)
    form = curl(a) * curl(v) + sigma * a * v + a * grad(q) + v * grad(p)
    return case(X, form * dx, nothing(v))


def plate(h):
    """A clamped L-shaped plate, in Ciarlet and Raviart's mixed form."""
    mesh = meshed(occ.Rectangle(2, 2).Face() - occ.Rectangle(1, 1).Face(), h, 2, 1)
    X = ng.H1(mesh, order=1) * ng.H1(mesh, order=1, dirichlet=".*")
    (m, w), (n, v) = X.TnT()
    return case(X, (m * n - grad(w) * grad(n) - grad(m) * grad(v)) * dx, nothing(v))


def actuator(h, beta=1e-4):
    """A body force controls the shape of an elastic block."""
    shape = box((0, 0, 0), (2, 1, 1))
    shape.faces.Min(occ.X).name = "clamp"
    mesh = meshed(shape, h, curved=1)
    Y = ng.VectorH1(mesh, order=1, dirichlet="clamp")
    X = ng.FESpace([Y, ng.VectorH1(mesh, order=1), Y])
    (s, c, p), (t, d, q) = X.TnT()

    def elastic(u, v):
        return 2 * strain(u, v) + div(u) * div(v)

    costs = s * t + beta * c * d
    return case(X, (costs + elastic(s, q) + elastic(t, p) - c * q - d * p) * dx, nothing(t))


# Each builder, with its small and its large mesh size.
UNTUNED = {
    "packed-bed": (packed_bed, 0.35, 0.12),
    "stirred-tank": (stirred_tank, 0.3, 0.1),
    "bushing": (bushing, 0.35, 0.125),
    "tissue": (tissue, 0.3, 0.1),
    "eddy-currents": (eddy_currents, 0.25, 0.07),
    "plate": (plate, 0.05, 0.008),
    "actuator": (actuator, 0.2, 0.058),
}
