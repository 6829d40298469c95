"""Systems as other programs assemble them: other elements, meshes, boundary rows and units.

Each function takes the number of cells along a side, and returns K.
"""

import numpy as np
import scipy.sparse as sp
import skfem as fem
from skfem.helpers import curl, ddot, div, dot, grad, sym_grad


def box(kind, n, *lengths):
    return kind.init_tensor(*(np.linspace(0, x, int(n * x) + 1) for x in lengths))


def square(n):
    return box(fem.MeshTri, n, 1, 1)


def cube(n):
    return box(fem.MeshTet, n, 1, 1, 1)


def jittered(mesh):
    """Move the inner vertices at random, so that no entry vanishes by symmetry."""
    shifts = np.random.default_rng(0).uniform(-0.12, 0.12, mesh.p.shape) * mesh.param()
    shifts[:, mesh.boundary_nodes()] = 0
    return type(mesh)(mesh.p + shifts, mesh.t)


def disc(n):
    return fem.MeshTri.init_circle(int(np.log2(n)))


def graded(n):
    t = (1 - np.cos(np.linspace(0, np.pi, n + 1))) / 2
    return fem.MeshTri.init_tensor(t, t)


def form(integrand, *bases):
    return sp.csr_array(fem.BilinearForm(integrand).assemble(*bases))


def mass(basis):
    return form(lambda u, v, w: u * v, basis)


def laplacian(basis):
    return form(lambda u, v, w: dot(grad(u), grad(v)), basis)


def join(grid):
    return sp.csr_array(sp.bmat(grid))


def flow(mesh, velocity, pressure, *, strain=False, viscosity=None, inertia=0, wind=0):
    """Return A, B, and the two bases."""
    V = fem.Basis(mesh, fem.ElementVector(velocity), intorder=4)
    Q, gradient = V.with_element(pressure), sym_grad if strain else grad
    x = np.asarray(V.global_coordinates())
    nu = 1 if viscosity is None else viscosity(x)
    swirl = wind * np.array([0.5 - x[1], x[0] - 0.5, *(0 * x[2:])])

    def momentum(u, v, w):
        carried = np.einsum("ij...,j...->i...", grad(u), swirl)
        return nu * ddot(gradient(u), gradient(v)) + dot(inertia * u + carried, v)

    return form(momentum, V), form(lambda u, q, w: -div(u) * q, V, Q), V, Q


def walled(K, walls, rows):
    """Impose u = 0 by removal, identity rows (with or without their columns), or a penalty."""
    held = np.isin(np.arange(K.shape[0]), walls)
    free, identity = (sp.diags(mask.astype(float)) for mask in (~held, held))
    if rows == "removed":
        return K[~held][:, ~held]
    ways = {"identity": free @ K @ free + identity, "columns": free @ K + identity}
    return sp.csr_array(ways.get(rows, K + 1e30 * identity))


def stokes(mesh, u=None, p=None, *, rows="removed", outlet=True, stabilised=0, **physics):
    A, B, V, Q = flow(mesh, u or fem.ElementTriP2(), p or fem.ElementTriP1(), **physics)
    end = mesh.p[0].max() - 0.02
    walls = mesh.facets_satisfying(lambda x: (x[0] < end) | (not outlet), boundaries_only=True)
    D = stabilised * laplacian(Q) / Q.N if stabilised else None
    return walled(join([[A, B.T], [B, D if D is None else -D]]), V.get_dofs(walls).all(), rows)


def with_zero_mean(K):
    pressure = sp.csr_array((K.diagonal() == 0)[None] / K.shape[0])
    return join([[K, pressure.T], [pressure, None]])


def darcy(mesh, flux, *, decades=0, closed=False):
    V = fem.Basis(mesh, flux, intorder=3)
    Q = V.with_element(fem.ElementTriP0() if mesh.dim() == 2 else fem.ElementTetP0())
    tiles = (8 * mesh.p[:, mesh.t].mean(axis=1)).astype(int) % 8
    weights = 10 ** (decades * np.random.default_rng(0).random((8,) * mesh.dim()))[tuple(tiles)]
    A = form(lambda u, v, w: weights[:, None] * dot(u, v), V)
    B = form(lambda u, q, w: div(u) * q, V, Q)
    return walled(join([[A, B.T], [B, None]]), V.get_dofs().all() if closed else [], "removed")


def magnetostatics(mesh, *, iron=1.0):
    """Lowest-order edge elements with Coulomb's gauge. `iron` is the permeability of one half."""
    V = fem.Basis(mesh, fem.ElementTetN0())
    Q = V.with_element(fem.ElementTetP1())
    half = mesh.p[0, mesh.t].mean(axis=0)[:, None] < 0.5
    A = form(lambda u, v, w: np.where(half, 1 / iron, 1.0) * dot(curl(u), curl(v)), V)
    B = form(lambda u, q, w: dot(u, grad(q)), V, Q)
    walls = np.r_[V.get_dofs().all(), V.N + Q.get_dofs().all()]
    return walled(join([[A, B.T], [B, None]]), walls, "removed")


def three_field_biot(n):
    mesh = square(n)
    A, B, V, Q = flow(mesh, fem.ElementTriP2(), fem.ElementTriP0(), strain=True)
    W = V.with_element(fem.ElementTriRT0())
    M, F = form(lambda u, v, w: 1e3 * dot(u, v), W), form(lambda u, q, w: -div(u) * q, W, Q)
    K = join([[A, None, B.T], [None, M, F.T], [B, F, -1e-3 * mass(Q)]])
    return walled(K, V.get_dofs(lambda x: x[1] == 0).all(), "removed")


def control(mesh, element, *, beta=1e-6, observed=1.0):
    """In the order state, control, adjoint, with the state held on the boundary."""
    V = fem.Basis(mesh, element)
    inner, M = V.complement_dofs(V.get_dofs()), mass(V)
    seen = form(lambda u, v, w: (w.x[0] <= observed) * u * v, V)[inner][:, inner]
    L = laplacian(V)[inner][:, inner]
    return join([[seen, None, L], [None, beta * M, -M[inner].T], [L, -M[inner], None]])


def boundary_control(mesh, *, beta=1e-4, observed=1.0):
    """The control is a flux through one side."""
    V = fem.Basis(mesh, fem.ElementTriP1())
    free, side = V.complement_dofs(V.get_dofs(lambda x: x[0] == 0)), lambda x: x[0] == 1
    seen = form(lambda u, v, w: (w.x[0] <= observed) * u * v, V)[free][:, free]
    L, controls = laplacian(V)[free][:, free], V.get_dofs(side).all()
    M = mass(V.boundary(mesh.facets_satisfying(side)))[controls]
    N = -M[:, free]
    return join([[seen, None, L], [None, beta * M[:, controls], N], [L, N.T, None]])


def shuffled(K):
    order = np.random.default_rng(0).permutation(K.shape[0])
    return K[order][:, order]


def in_units(K, spread=0.0):
    """Each field gets a unit of its own, and each unknown one within this many decades of that."""
    powers = np.where(K.diagonal() > 0, 4, -3)
    S = sp.diags(10 ** (powers + spread * np.random.default_rng(0).random(len(powers))))
    return sp.csr_array(S @ K @ S)


def negated_below(K):
    return sp.csr_array(sp.diags(np.where(K.diagonal() > 0, 1.0, -1.0)) @ K)


QUADS = fem.ElementQuad2(), fem.ElementQuad1()
TETS = fem.ElementTetP2(), fem.ElementTetP1()

BEYOND_SCHUR = ("Oseen, windy",)  # convection outweighs diffusion
SYSTEMS = {
    "cavity": lambda n: stokes(square(n), outlet=False),
    "cavity, zero mean": lambda n: with_zero_mean(stokes(square(n), outlet=False)),
    "identity rows": lambda n: stokes(square(n), rows="identity", outlet=False),
    "identity rows with columns": lambda n: stokes(square(n), rows="columns"),
    "penalty rows": lambda n: stokes(square(n), rows="penalty"),
    "disc, strain": lambda n: stokes(disc(n), strain=True),
    "graded": lambda n: stokes(graded(n)),
    "Q2-Q1": lambda n: stokes(box(fem.MeshQuad, n, 1, 1), *QUADS),
    "P3-P2": lambda n: stokes(square(2 * n // 3), fem.ElementTriP3(), fem.ElementTriP2()),
    "mini": lambda n: stokes(square(n), fem.ElementTriMini()),
    "Crouzeix-Raviart": lambda n: stokes(square(n), fem.ElementTriCR(), fem.ElementTriP0()),
    "stabilised": lambda n: stokes(square(2 * n), fem.ElementTriP1(), stabilised=0.1),
    "cube, strain": lambda n: stokes(box(fem.MeshTet, n // 5, 1, 1, 1), *TETS, strain=True),
    "long channel": lambda n: stokes(box(fem.MeshTri, n // 4, 16, 1)),
    "time step": lambda n: stokes(square(n), inertia=n**2 / 2),
    "short time step": lambda n: stokes(square(n), inertia=1e7),
    "viscosity": lambda n: stokes(square(n), strain=True, viscosity=lambda x: 1e4 ** x[1]),
    "Oseen": lambda n: stokes(square(n), wind=20, outlet=False),
    "Oseen, windy": lambda n: stokes(square(n), wind=200, outlet=False),
    "shuffled": lambda n: shuffled(stokes(square(n), strain=True)),
    "negated": lambda n: negated_below(stokes(square(n))),
    "units": lambda n: in_units(stokes(square(n))),
    "units of each unknown": lambda n: in_units(stokes(square(n)), 3),
    "rough rock": lambda n: darcy(square(2 * n), fem.ElementTriRT0(), decades=6),
    "closed rock": lambda n: darcy(square(2 * n), fem.ElementTriRT0(), closed=True),
    "BDM": lambda n: darcy(disc(2 * n), fem.ElementTriBDM1()),
    "magnetostatics": lambda n: magnetostatics(jittered(cube(n // 4)), iron=1e3),
    "three-field Biot": three_field_biot,
    "control, P2": lambda n: control(square(n), fem.ElementTriP2()),
    "control, boundary": lambda n: boundary_control(square(2 * n)),
    "control, shuffled": lambda n: shuffled(control(disc(2 * n), fem.ElementTriP1())),
    "control, half seen": lambda n: control(square(2 * n), fem.ElementTriP1(), observed=0.5),
}
