"""A flow with a temperature or a magnetic field, and phase separation."""

import ngsolve as ng
from ngsolve import CF, Grad, curl, dx, grad, x, y, z

from .assembly import carried, case, nothing, prescribed, solved
from .flows import inflow, taylor_hood, viscous
from .geometry import ball_in_cube, channel, square


def buoyant_step(X, rayleigh, w, S, prandtl=0.71):
    (u, p, T), (v, q, R) = X.TnT()
    form = viscous(u, p, v, q, prandtl) + (Grad(u) * w + Grad(w) * u) * v
    form += grad(T) * grad(R) + (w * grad(T) + u * grad(S)) * R - rayleigh * prandtl * T * v[1]
    return form * dx, (Grad(w) * w * v + w * grad(S) * R) * dx


def boussinesq(h):
    """Newton's Jacobian for de Vahl Davis's heated cavity at Ra 1e5."""
    coarse, X = (
        ng.FESpace(
            [*taylor_hood(mesh, walls=".*").components, ng.H1(mesh, order=2, dirichlet="hot|cold")]
        )
        for mesh in (square(0.06), square(h))
    )
    state, ((_, p, _), (_, q, _)) = ng.GridFunction(coarse), coarse.TnT()
    for rayleigh in [1e3] * 2 + [1e4] * 3 + [3e4] * 2 + [1e5] * 5:
        form, load = buoyant_step(coarse, rayleigh, *state.components[::2])
        state = solved(coarse, form - 1e-10 * p * q * dx, load, prescribed(coarse, 1, "hot", 2))
    w, S = (carried(state.components[k], X.components[k]) for k in (0, 2))
    return case(X, *buoyant_step(X, 1e5, w, S), prescribed(X, 1, "hot", 2), floating=1)


def cahn_hilliard(h, dt=5e-6):
    """A Newton step of backward Euler in 3-D, for concentration and chemical potential."""
    V = ng.H1(ball_in_cube(h, 1), order=1)
    X, old = V * V, carried(0.5 + 0.45 * ng.sin(14 * x) * ng.sin(11 * y) * ng.cos(9 * z), V)
    (c, mu), (q, v) = X.TnT()
    slope, curvature = 200 * old * (1 - old) * (1 - 2 * old), 200 * (1 - 6 * old + 6 * old**2)
    form = c * q + dt * grad(mu) * grad(q) + mu * v - curvature * c * v - 1e-2 * grad(c) * grad(v)
    return case(X, form * dx, (old * q + (slope - curvature * old) * v) * dx)


def mhd(h, coupling=10.0):
    """A Picard step of duct flow across a field: velocity, pressure, field and its multiplier."""
    mesh, B = channel(h), CF((0, 1, 0))
    magnetic = ng.HCurl(mesh, order=0, dirichlet=".*"), ng.H1(mesh, order=1, dirichlet=".*")
    X = ng.FESpace([*taylor_hood(mesh).components, *magnetic])
    (u, p, b, r), (v, q, c, s) = X.TnT()
    form = viscous(u, p, v, q, 0.05) + Grad(u) * inflow(3, 1) * v + b * grad(s) + c * grad(r)
    form += coupling * (curl(b) * curl(c) + ng.Cross(v, B) * curl(b) - ng.Cross(u, B) * curl(c))
    return case(X, form * dx, nothing(v), prescribed(X, inflow(3, 1), "inlet"))
