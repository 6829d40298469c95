"""Have PETSc write the files of this folder: python write.py FOLDER, in PETSc's environment."""

import os
import sys

import numpy as np
from mpi4py import MPI  # noqa: F401 (a PETSc from a wheel needs it loaded first)
from petsc4py import PETSc

K = np.array([[4, 1, 0, 1.5], [1, 3, 0.5, 0], [0, 0.5, 2, 1], [1.5, 0, 1, -1]])
SIDES = np.array([[1.0, 2, 3, 4], [0.5, -1, 0, 2], [7, 1, 1, 1]]).T


def matrix(values, kind="aij", block=1):
    M = PETSc.Mat().create()
    M.setSizes(values.shape, bsize=block)
    M.setType(kind)
    M.setUp()
    if kind == "sbaij":
        M.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
    for i in range(*M.getOwnershipRange()):
        for j in np.flatnonzero(values[i]):
            M.setValue(i, j, values[i, j])
    M.assemble()
    return M


def vector(values):
    v = PETSc.Vec().createMPI(len(values))
    v.array[:] = values[slice(*v.getOwnershipRange())]
    return v


def view(name, *objects, form=None):
    create = PETSc.Viewer().createBinary if name.endswith(".bin") else PETSc.Viewer().createASCII
    viewer = create(name, "w")
    if form:
        viewer.pushFormat(getattr(PETSc.Viewer.Format, form))
    for item in objects:
        item.view(viewer)
    viewer.destroy()


def three_solves():
    """Solve k has the matrix k K."""
    options = PETSc.Options()
    options.insertString("-ksp_view_mat binary -ksp_view_rhs binary -pc_type none")
    for k, side in enumerate(SIDES.T, 1):
        ksp, b = PETSc.KSP().create(), vector(side)
        ksp.setOperators(matrix(k * K))
        ksp.setFromOptions()
        ksp.solve(b, b.duplicate())


os.chdir(sys.argv[1])
PETSc.Options()["viewer_binary_skip_info"] = True
PETSc.Options()["viewer_binary_filename"] = "three-solves.bin"
three_solves()
del PETSc.Options()["viewer_binary_filename"]
view("matrices.bin", *(matrix(k * K) for k in (1, 2, 3)))
view("vectors.bin", *map(vector, SIDES.T))
view("dense-sides.bin", matrix(K), matrix(SIDES, "dense"))
view("native-sides.bin", matrix(K), matrix(SIDES, "dense"), form="NATIVE")
for block in 1, 2:
    view(f"sbaij-{block}.bin", matrix(K, "sbaij", block), vector(SIDES[:, 0]))
for kind, block in ("aij", 1), ("dense", 1), ("sbaij", 2):
    view(f"{kind}.txt", matrix(K, kind, block), vector(SIDES[:, 0]))
    view(f"{kind}.m", matrix(K, kind, block), vector(SIDES[:, 0]), form="ASCII_MATLAB")
