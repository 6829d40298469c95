"""Stokes and Navier–Stokes flow."""

from functools import cache

import ngsolve as ng
import numpy as np
from ngsolve import CF, Grad, InnerProduct, div, dx, grad, x, y, z

from .assembly import carried, case, nothing, prescribed, solved, strain
from .geometry import ball_in_cube, channel, square


def inflow(dim, peak):
    across = 4 * y * (0.41 - y) / 0.41**2
    return CF(
        (peak * across, 0) if dim == 2 else (peak * across * 4 * z * (0.41 - z) / 0.41**2, 0, 0)
    )


def taylor_hood(mesh, order=2, walls="wall|inlet", **flags):
    return ng.VectorH1(mesh, order=order, dirichlet=walls, **flags) * ng.H1(mesh, order=order - 1)


def viscous(u, p, v, q, nu):
    return nu * InnerProduct(Grad(u), Grad(v)) - div(u) * q - div(v) * p


def channel_flow(X, extra=None, nu=1e-3):
    (u, p), (v, q) = X.TnT()
    form = viscous(u, p, v, q, nu) * dx
    form = form + extra(u, p, v, q) * dx if extra else form
    return case(X, form, nothing(v), prescribed(X, inflow(3, 0.45), "inlet"))


def stokes(h, order=2, **flags):
    return channel_flow(taylor_hood(channel(h), order, **flags))


def stokes_mini(h):
    mesh = channel(h, curved=1)
    V = ng.VectorH1(mesh, order=1, dirichlet="wall|inlet")
    V.SetOrder(ng.TET, 4)
    V.Update()
    return channel_flow(V * ng.H1(mesh, order=1))


def stokes_pspg(h):
    mesh, tau = channel(h, curved=1), ng.specialcf.mesh_size**2 / (12 * 1e-3)
    X = ng.VectorH1(mesh, order=1, dirichlet="wall|inlet") * ng.H1(mesh, order=1)
    return channel_flow(X, lambda u, p, v, q: -tau * grad(p) * grad(q))


def newton_step(X, nu, w):
    """The form and the load of a Newton step from the velocity w."""
    (u, p), (v, q) = X.TnT()
    return (viscous(u, p, v, q, nu) + (Grad(u) * w + Grad(w) * u) * v) * dx, Grad(w) * w * v * dx


def steady(X, nu, given, stages):
    """Newton's method, as the viscosity falls through these multiples of nu."""
    state, ((_, p), (_, q)) = ng.GridFunction(X), X.TnT()
    for viscosity in [*(nu * stage for stage in stages for _ in range(2)), *[nu] * 12]:
        form, load = newton_step(X, viscosity, state.components[0])
        before, state = state, solved(X, form - 1e-10 * p * q * dx, load, given)
        old, new = (np.array(s.components[0].vec) for s in (before, state))
        if viscosity == nu and np.linalg.norm(new - old) < 1e-5 * np.linalg.norm(new):
            return state.components[0]
    raise RuntimeError("Newton's method did not converge.")


@cache
def wake(dim, peak):
    X = taylor_hood(channel(0.03 if dim == 2 else 0.11, dim))
    return steady(X, 1e-3, prescribed(X, inflow(dim, peak), "inlet"), (5, 2) if peak > 1 else ())


def cylinder(h, dim, peak):
    X = taylor_hood(channel(h, dim))
    wind = carried(wake(dim, peak), X.components[0])
    return case(X, *newton_step(X, 1e-3, wind), prescribed(X, inflow(dim, peak), "inlet"))


def cavity(h):
    """Re 1000."""
    coarse, X = (taylor_hood(square(size), walls=".*") for size in (0.04, h))
    lid = CF((1 - (2 * x - 1) ** 8, 0))
    wind = carried(
        steady(coarse, 1e-3, prescribed(coarse, lid, "lid"), (10, 3, 1.5)), X.components[0]
    )
    return case(X, *newton_step(X, 1e-3, wind), prescribed(X, lid, "lid"), floating=1)


def time_step(h, dt=0.01):
    """Semi-implicit Euler at Re 100 in 3-D, from five times the flow at Re 20."""
    X = taylor_hood(channel(h))
    (u, p), (v, q) = X.TnT()
    w = carried(5 * wake(3, 0.45), X.components[0])
    form = (u * v / dt + Grad(u) * w * v + viscous(u, p, v, q, 1e-3)) * dx
    return case(X, form, w * v / dt * dx, prescribed(X, inflow(3, 2.25), "inlet"))


def sinker(h, contrast=1e6, **flags):
    mesh = ball_in_cube(h)
    X = taylor_hood(mesh, walls="wall", **flags)
    (u, p), (v, q) = X.TnT()
    mu = mesh.MaterialCF({"ball": contrast}, default=1)
    return case(X, (2 * mu * strain(u, v) - div(u) * q - div(v) * p) * dx, -v[2] * dx("ball"))


def stokes_graddiv(h):
    """The weight is 100 times the viscosity."""
    return channel_flow(taylor_hood(channel(h)), lambda u, p, v, q: 0.1 * div(u) * div(v))
