"""An ordinary PETSc program that takes dspkit's preconditioner from its options.

mpiexec -n 2 python petsc_program.py -ksp_type fgmres -ksp_rtol 1e-12 \\
    -pc_type python -pc_python_type dspkit_petsc.PC -pc_dspkit_prec bpt

It assembles a chain of unit vectors coupled to a potential, with five unknowns at each node.
With -nest it passes the blocks as a nested matrix instead of naming them by index sets.
"""

import sys

import numpy as np
import petsc4py
from mpi4py import MPI  # noqa: F401 (a PETSc from a wheel needs it loaded first)

petsc4py.init(sys.argv)

from petsc4py import PETSc  # noqa: E402

NODES = 400
h = 1 / (NODES + 1)
K = PETSc.Mat().createAIJ(5 * NODES, bsize=5, nnz=(3, 3))
K.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
K.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
first, last = K.getOwnershipRange()
stiffness = np.diag([1, 1, 1, 0, -1]) / h
for node in range(first // 5, last // 5):
    own = 2 * stiffness
    own[3, :3] = own[:3, 3] = np.cos(node * h), np.sin(node * h), 0  # a row of B
    own[4, 2] = own[2, 4] = h  # a row of C
    K.setValuesBlocked(node, node, own)
    for neighbour in {node - 1, node + 1} - {-1, NODES}:
        K.setValuesBlocked(node, neighbour, -stiffness)
K.assemble()

rows = np.arange(first, last, dtype=PETSc.IntType)
fields = [PETSc.IS().createGeneral(rows[np.isin(rows % 5, k)]) for k in ([0, 1, 2], [3], [4])]
if PETSc.Options().getBool("nest", False):
    blocks = [[K.createSubMatrix(i, j) for j in fields] for i in fields]
    blocks[1][1] = blocks[1][2] = blocks[2][1] = None
    K = PETSc.Mat().createNest(blocks)
else:
    for name, field in zip(("dspkit_x1", "dspkit_x2", "dspkit_x3"), fields, strict=True):
        K.compose(name, field)

exact, b = K.createVecs()
exact.set(1)
K.mult(exact, b)
x = b.duplicate()
ksp = PETSc.KSP().create()
ksp.setOperators(K)
ksp.setFromOptions()
ksp.solve(b, x)
PETSc.Sys.Print(f"steps {ksp.getIterationNumber()} error {(x - exact).norm() / exact.norm():.1e}")
