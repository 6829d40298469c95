"""Optimal control, with a state, a control and an adjoint."""

import ngsolve as ng
from ngsolve import ds, dx, grad, x, y

from .assembly import case
from .flows import inflow, taylor_hood, viscous
from .geometry import ball_in_cube, channel


def control(h, beta=1e-4, observed=".*", wind=None):
    """Distributed control of a state that is zero on the boundary."""
    mesh = ball_in_cube(h, 1)
    Y = ng.H1(mesh, order=1, dirichlet="wall|top")
    X = Y * ng.H1(mesh, order=1) * Y
    (s, c, p), (t, d, q) = X.TnT()

    def state(s, q):
        return grad(s) * grad(q) if wind is None else 0.01 * grad(s) * grad(q) + wind * grad(s) * q

    form = s * t * dx(observed) + (beta * c * d + state(s, q) + state(t, p) - c * q - d * p) * dx
    return case(X, form, x * y * t * dx(observed))


def boundary_control(h, beta=1e-4):
    """A heat flux through the top."""
    mesh = ball_in_cube(h, 1)
    Y = ng.H1(mesh, order=1, dirichlet="wall")
    X = Y * ng.H1(mesh, order=1, definedon=mesh.Boundaries("top")) * Y
    (s, c, p), (t, d, q) = X.TnT()
    form = (s * t + grad(s) * grad(q) + grad(t) * grad(p)) * dx
    return case(X, form + (beta * c * d - c * q - d * p) * ds("top"), x * y * t * dx)


def stokes_control(h, beta=1e-4):
    """Velocity, pressure and their adjoints. The control is eliminated."""
    V, Q = taylor_hood(channel(h)).components
    X = ng.FESpace([V, Q, V, Q])
    (u, p, lam, m), (v, q, k, n) = X.TnT()
    form = u * v + viscous(u, p, k, n, 1) + viscous(lam, m, v, q, 1) - lam * k / beta
    return case(X, form * dx, inflow(3, 1) * v * dx)
