"""Elasticity, porous media and magnetostatics, in SI units."""

import ngsolve as ng
import numpy as np
from ngsolve import CF, curl, div, ds, dx, grad, x, y, z

from .assembly import case, prescribed, strain
from .flows import taylor_hood
from .geometry import ball_in_cube, beam, ground, two_blocks


def lame(E, nu):
    return E / (2 + 2 * nu), E * nu / (1 + nu) / (1 - 2 * nu)


def elastic(u, v, E=2e11, nu=0.3):
    mu, lam = lame(E, nu)
    return 2 * mu * strain(u, v) + lam * div(u) * div(v)


def herrmann(h, **flags):
    """A rubber cantilever."""
    X, (mu, lam) = taylor_hood(beam(h), walls="clamp", **flags), lame(1e7, 0.4999)
    (u, p), (v, q) = X.TnT()
    form = (2 * mu * strain(u, v) - div(u) * q - div(v) * p - p * q / lam) * dx
    return case(X, form, -1e3 * v[2] * ds("tip"))


def free_body(h):
    """Steel under tractions alone. Six multipliers hold its rigid motions."""
    mesh = beam(h)
    X = ng.FESpace([ng.VectorH1(mesh, order=2), *(ng.NumberSpace(mesh) for _ in range(6))])
    (u, *ls), (v, *ms) = X.TnT()
    modes = (1, 0, 0), (0, 1, 0), (0, 0, 1), (-y, x, 0), (0, -z, y), (z, 0, -x)
    form = elastic(u, v) + sum(
        CF(r) * u * m + CF(r) * v * lam for r, lam, m in zip(modes, ls, ms, strict=True)
    )
    return case(X, form * dx, 1e6 * (x - 5) * v[0] * ds("tip|clamp"), fields=[0] + [1] * 6)


def tied(h):
    """Two steel blocks under a mortar multiplier. Only the tie holds the upper one."""
    mesh = two_blocks(h)
    lower = ng.VectorH1(mesh, order=2, definedon="lower", dirichlet="bottom")
    upper = ng.VectorH1(mesh, order=2, definedon="upper")
    X = lower * upper * ng.VectorH1(mesh, order=1, definedon=mesh.Boundaries("interface"))
    (u1, u2, lam), (v1, v2, m) = X.TnT()
    form = elastic(u1, v1) * dx("lower") + elastic(u2, v2) * dx("upper")
    form += ((u1 - u2) * m + (v1 - v2) * lam) * ds("interface")
    return case(X, form, -1e6 * v2[2] * ds("top"), fields=[0, 0, 1])


def biot(h, permeability, dt=100.0, storage=1e-10, **flags):
    """P2 displacement, RT0 flux and P0 pressure, in SI units."""
    mesh = ground(h)
    U = ng.VectorH1(mesh, order=2, dirichlet="bottom", **flags)
    X = U * ng.HDiv(mesh, order=0, dirichlet="wall|far|bottom") * ng.L2(mesh, order=0)
    (u, w, p), (v, r, q) = X.TnT()
    form = elastic(u, v, 1e9, 0.25) + dt * 1e-3 / permeability * w * r - storage * p * q
    form -= (div(u) + dt * div(w)) * q + (div(v) + dt * div(r)) * p
    return case(X, form * dx, -1e5 * v[2] * ds("top"))


def stokes_darcy(h, nu=1e-2, kappa=1e-4, **flags):
    """P2 head under Taylor–Hood flow, with Beavers, Joseph and Saffman's slip."""
    mesh = two_blocks(h)
    D = ng.H1(mesh, order=2, definedon="lower", dirichlet="bottom", **flags)
    V = ng.VectorH1(mesh, order=2, definedon="upper", dirichlet="wall|top|inlet", **flags)
    X = D * V * ng.H1(mesh, order=1, definedon="upper")
    (phi, u, p), (psi, v, q) = X.TnT()
    form = kappa * grad(phi) * grad(psi) * dx("lower")
    form += (2 * nu * strain(u, v) - div(u) * q - div(v) * p) * dx("upper")
    slip = (nu / kappa) ** 0.5 * (u[0] * v[0] + u[1] * v[1])
    form += (u[2] * psi - v[2] * phi + slip) * ds("interface")
    profile = CF((64 * y * (1 - y) * (z - 0.5) * (1 - z), 0, 0))
    return case(X, form, 1e-300 * v[0] * dx("upper"), prescribed(X, profile, "inlet", 1))


def magnetostatics(h, permeability=1e3):
    """An iron ball in a ring current: lowest-order edge elements, and Coulomb's gauge."""
    mesh = ball_in_cube(h, 1)
    X = ng.HCurl(mesh, order=0, dirichlet="wall|top") * ng.H1(mesh, order=1, dirichlet="wall|top")
    (a, p), (v, q) = X.TnT()
    nu = mesh.MaterialCF({"ball": 1 / permeability}, default=1) / (4e-7 * np.pi)
    ring = ng.exp(-400 * ((ng.sqrt((x - 0.5) ** 2 + (y - 0.5) ** 2) - 0.35) ** 2 + (z - 0.5) ** 2))
    form = (nu * curl(a) * curl(v) + a * grad(q) + v * grad(p)) * dx
    return case(X, form, 1e6 * ring * CF((0.5 - y, x - 0.5, 0)) * v * dx)


def reservoir(h, rt=False):
    """BDM1–P0 or RT1–P1. Eight layers span 1e6, cells vary within them, and kz = kx / 100."""
    mesh, rng = ground(h, 100, 20), np.random.default_rng(0)
    exponent = ng.GridFunction(ng.L2(mesh, order=0))
    exponent.Set(z)
    values = exponent.vec.FV().NumPy()
    layers = rng.permutation(np.linspace(-17, -11, 8))
    values[:] = layers[(values / 2.5).astype(int)] + 0.5 * rng.standard_normal(len(values))
    X = ng.HDiv(mesh, order=1, RT=rt, dirichlet="wall|top|bottom") * ng.L2(mesh, order=int(rt))
    (u, p), (v, q) = X.TnT()
    drag = 1e-3 * ng.exp(-np.log(10) * exponent) * (u[0] * v[0] + u[1] * v[1] + 100 * u[2] * v[2])
    load = -1e6 * v.Trace() * ng.specialcf.normal(3) * ds("well")
    return case(X, (drag - div(u) * q - div(v) * p) * dx, load)
