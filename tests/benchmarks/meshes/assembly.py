"""From NGSolve's forms to a SciPy matrix on the free unknowns, with its stored zeros."""

from typing import NamedTuple

import ngsolve as ng
import numpy as np
import scipy.sparse as sp
from ngsolve import CF, Grad, InnerProduct, Sym, dx


class Case(NamedTuple):
    K: sp.csr_array
    rhs: np.ndarray
    labels: np.ndarray
    null: np.ndarray | None = None


def assembled(X, form, load, given=None):
    """Return the matrix, and the load less what the boundary values in `given` cause."""
    a, f = ng.BilinearForm(X), ng.LinearForm(X)
    a += form
    f += load
    a.Assemble(), f.Assemble()
    if given is not None:
        f.vec.data -= a.mat * given.vec
    return a.mat, f.vec


def case(X, form, load, given=None, fields=None, floating=None):
    """`fields` names each component's field. `floating` is a component known up to a constant."""
    matrix, rhs = assembled(X, form, load, given)
    free = np.flatnonzero(list(X.FreeDofs()))
    K = sp.csr_array(tuple(np.array(part) for part in matrix.CSR()), shape=matrix.shape)
    sizes = [part.ndof for part in X.components]
    labels = np.repeat(fields or range(len(sizes)), sizes).astype(np.int8)
    null = None
    if floating is not None:
        constant = ng.GridFunction(X)
        constant.components[floating].Set(1)
        null = np.array(constant.vec)[free]
    K = K[free][:, free]
    K.indices, K.indptr = K.indices.astype(np.int32), K.indptr.astype(np.int32)
    return Case(K, np.array(rhs)[free], labels[free], null)


def solved(X, form, load, given):
    matrix, rhs = assembled(X, form, load, given)
    state = ng.GridFunction(X)
    state.vec.data = given.vec + matrix.Inverse(X.FreeDofs(), inverse="umfpack") * rhs
    return state


def prescribed(X, values, where, component=0):
    given = ng.GridFunction(X)
    given.components[component].Set(values, definedon=X.mesh.Boundaries(where))
    return given


def carried(field, V):
    """The steady states come from a coarse mesh, as in nested iteration."""
    copy = ng.GridFunction(V)
    copy.Set(field)
    return copy


def nothing(v):
    return CF((0,) * (v.dim - 1) + (1e-300,)) * v * dx


def strain(u, v):
    return InnerProduct(Sym(Grad(u)), Sym(Grad(v)))
