"""Other shapes, elements, orders and codes, which have had less influence on the methods."""

import ngsolve as ng
import numpy as np
import scipy.sparse as sp
import skfem as fem
from netgen import occ
from ngsolve import Grad, InnerProduct, curl, div, ds, dx, grad
from ngsolve.meshes import MakeStructured3DMesh
from skfem import helpers
from skfem.models import mass
from skfem.models.elasticity import linear_elasticity

from .assembly import Case, case, nothing, strain
from .flows import taylor_hood
from .geometry import box, meshed


def _incompressible(X, momentum):
    (u, p), (v, q) = X.TnT()
    return case(X, (momentum(u, v) - div(u) * q - div(v) * p) * dx, nothing(v))


def junction(h):
    """Stokes flow in strain form through two pipes that meet."""
    shape = occ.Cylinder((0, 0, 0), occ.X, r=0.5, h=4)
    shape += occ.Cylinder((2, 0, 0), occ.Y, r=0.3, h=2)
    shape.faces.name = "wall"
    shape.faces.Max(occ.X).name = "outlet"
    return _incompressible(taylor_hood(meshed(shape, h), walls="wall"), strain)


def pillars(h):
    """Stokes flow past nine pillars in 2-D, with quartic velocities."""
    shape = occ.Rectangle(4, 4).Face()
    for i, j in np.ndindex(3, 3):
        shape -= occ.Circle((1 + i, 1 + j), 0.3).Face()
    shape.edges.name = "wall"
    shape.edges.Max(occ.X).name = "outlet"
    X = taylor_hood(meshed(shape, h, 2, 4), order=4, walls="wall")
    return _incompressible(X, lambda u, v: InnerProduct(Grad(u), Grad(v)))


def brinkman(h):
    """Brinkman flow on hexahedra, in a hierarchical basis."""
    mesh = MakeStructured3DMesh(hexes=True, nx=round(1 / h), ny=round(1 / h), nz=round(1 / h))
    X = taylor_hood(mesh, walls="left|right|top|bottom|back")
    return _incompressible(X, lambda u, v: InnerProduct(Grad(u), Grad(v)) + 300 * u * v)


def bracket(h):
    """An incompressible angle bracket in a nodal basis, with a pressure on each cell."""
    shape = box((0, 0, 0), (4, 2, 4)) - box((0.7, -1, 0.7), (5, 3, 5))
    shape.faces.name = "free"
    shape.faces.Max(occ.Z).name = "clamp"
    mesh = meshed(shape, h, curved=1)
    X = ng.VectorH1(mesh, order=2, dirichlet="clamp", nodalp2=True) * ng.L2(mesh, order=0)
    return _incompressible(X, lambda u, v: 1e6 * strain(u, v))


def yoke(h, order=0):
    """An iron yoke with a gap, and a plane of symmetry on which nothing is prescribed."""
    air = box((0, 0, 0), (3, 3, 1.5), "air")
    air.faces.Min(occ.Z).name = "mirror"
    iron = occ.Box((0.7, 0.7, 0.3), (2.3, 2.3, 0.9)) - occ.Box((1.1, 1.1, 0), (1.9, 1.9, 1))
    iron = (iron - occ.Box((1.8, 1.4, 0), (2.5, 1.6, 1))).mat("iron")
    mesh = meshed(occ.Glue([air - iron, iron]), h, curved=1)
    X = ng.HCurl(mesh, order=order, dirichlet="wall") * ng.H1(
        mesh, order=order + 1, dirichlet="wall"
    )
    (a, p), (v, q) = X.TnT()
    nu = mesh.MaterialCF({"iron": 1e-4}, default=1)
    return case(X, (nu * curl(a) * curl(v) + a * grad(q) + v * grad(p)) * dx, nothing(v))


def heater(h, beta=1e-3):
    """A heater inside a drum controls the temperature of its lid. The elements are quadratic."""
    drum, coil = occ.Cylinder((0, 0, 0), occ.Z, r=1, h=1), occ.Sphere((0, 0, 0.5), 0.3).mat("coil")
    drum.faces.Max(occ.Z).name, drum.faces.Min(occ.Z).name = "lid", "base"
    mesh = meshed(occ.Glue([drum - coil, coil]), h)
    Y = ng.H1(mesh, order=2, dirichlet="base")
    X = Y * ng.L2(mesh, order=0, definedon="coil") * Y
    (s, c, p), (t, d, q) = X.TnT()
    form = s * t * ds("lid") + (grad(s) * grad(q) + grad(t) * grad(p)) * dx
    return case(X, form + (beta * c * d - c * q - d * p) * dx("coil"), t * ds("lid"))


def aquifer(h):
    """Darcy flow in an isotropic drum, with RT1 and P1."""
    mesh = meshed(occ.Cylinder((0, 0, 0), occ.Z, r=1, h=1.5), h)
    X = ng.HDiv(mesh, order=1, RT=True) * ng.L2(mesh, order=1)
    return _incompressible(X, lambda u, v: u * v)


def _from_blocks(A, B, fixed=(), shuffle=False):
    """Boundary values become rows of the identity, as scikit-fem's `enforce` makes them."""
    K, labels = sp.bmat([[A, B.T], [B, None]], "csr"), np.repeat([0, 1], [A.shape[0], B.shape[0]])
    K = fem.enforce(K, D=np.array(fixed, dtype=int))
    order = np.random.default_rng(0).permutation(len(labels)) if shuffle else np.arange(len(labels))
    return Case(sp.csr_array(K)[order][:, order], np.zeros(len(labels)), labels[order])


def _ticks(h, *lengths):
    return (np.linspace(0, length, round(length / h) + 1) for length in lengths)


def _divergence(V, Q):
    return fem.BilinearForm(lambda u, q, _: -helpers.div(u) * q).assemble(V, Q)


def layers(h):
    """Q2–Q1 Stokes flow from scikit-fem, under a lid that is 1e4 times as viscous."""
    mesh = fem.MeshHex.init_tensor(*_ticks(h, 1, 1, 1))
    V = fem.Basis(mesh, fem.ElementVector(fem.ElementHex2()), intorder=4)
    nu = np.where(mesh.p[2, mesh.t].mean(axis=0) > 0.7, 1e4, 1.0)[:, None]
    A = fem.BilinearForm(lambda u, v, _: nu * helpers.ddot(u.grad, v.grad)).assemble(V)
    walls = V.get_dofs(mesh.facets_satisfying(lambda x: x[2] < 1, boundaries_only=True)).all()
    return _from_blocks(A, _divergence(V, V.with_element(fem.ElementHex1())), walls)


def shuffled_block(h):
    """Incompressible P2–P1 elasticity from scikit-fem, with its unknowns in no order."""
    mesh = fem.MeshTet.init_tensor(*_ticks(h, 2, 1, 1))
    V = fem.Basis(mesh, fem.ElementVector(fem.ElementTetP2()), intorder=2)
    A, B = (
        linear_elasticity(0.0, 1.0).assemble(V),
        _divergence(V, V.with_element(fem.ElementTetP1())),
    )
    return _from_blocks(A, B, V.get_dofs(lambda x: x[0] == 0).all(), shuffle=True)


def floating_bar(h):
    """Linear elements from scikit-fem on a free bar, with six multipliers."""
    mesh = fem.MeshTet.init_tensor(*_ticks(h, 4, 1, 1))
    V = fem.Basis(mesh, fem.ElementVector(fem.ElementTetP1()))
    axes = np.eye(3)[:, None, :] + 0 * mesh.p.T
    modes = np.concatenate([axes, np.cross(axes, mesh.p.T)])
    weights = mass.assemble(V.with_element(fem.ElementTetP1())) @ np.ones(mesh.nvertices)
    B = sp.csr_matrix((weights[:, None] * modes).reshape(6, -1))
    return _from_blocks(linear_elasticity(1.5, 1.0).assemble(V), B)


def cavity_resonator(h):
    """Edge elements from scikit-fem on a regular mesh, where many entries vanish."""
    V = fem.Basis(fem.MeshTet.init_tensor(*_ticks(h, 1, 1, 1)), fem.ElementTetN0())
    Q = V.with_element(fem.ElementTetP1())
    A = fem.BilinearForm(lambda u, v, _: helpers.dot(u.curl, v.curl)).assemble(V)
    B = fem.BilinearForm(lambda u, q, _: helpers.dot(u, q.grad)).assemble(V, Q)
    return _from_blocks(A, B, np.r_[V.get_dofs().all(), V.N + Q.get_dofs().all()])


OTHERS = {
    "junction": (junction, 0.3, 0.1),
    "pillars": (pillars, 0.4, 0.075),
    "brinkman": (brinkman, 0.17, 0.07),
    "bracket": (bracket, 0.45, 0.15),
    "yoke": (yoke, 0.3, 0.1),
    "yoke-p2": (lambda h: yoke(h, 1), 0.45, 0.16),
    "heater": (heater, 0.22, 0.08),
    "aquifer": (aquifer, 0.3, 0.13),
    "layers": (layers, 0.2, 0.08),
    "shuffled-block": (shuffled_block, 0.25, 0.085),
    "floating-bar": (floating_bar, 0.15, 0.053),
    "resonator": (cavity_resonator, 0.12, 0.045),
}
