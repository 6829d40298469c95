"""The solvers that run in PETSc's environment, on any number of ranks."""

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

WORLD = PETSc.COMM_WORLD


def own_rows(case):
    """Give each rank a slab of nodes, with all their unknowns, as a mesh code would."""
    n, m, _ = case.blocks
    owner = np.arange(m) * WORLD.size // m
    owner = np.concatenate([np.repeat(owner, n // m), owner, owner])
    order = np.argsort(owner, kind="stable")
    mine = order[owner[order] == WORLD.rank]
    rows = sp.csr_matrix(case.K[mine][:, order]) if WORLD.size > 1 else sp.csr_matrix(case.K)
    del case.K
    rows.sort_indices()
    size = len(mine), len(order)
    K = PETSc.Mat().createAIJ((size, size), csr=(rows.indptr, rows.indices, rows.data))
    case.rhs, case.solution = case.rhs[mine], case.solution[mine]
    start = K.getOwnershipRange()[0]
    kinds = np.searchsorted([n, n + m], mine, side="right")
    return K, [start + np.flatnonzero(kinds == kind).astype(PETSc.IntType) for kind in range(3)]


def petsc_ksp(case, setting):
    K, (x1, x2, x3) = own_rows(case)
    b, x = K.createVecs()
    b.array[:] = case.rhs
    for key, value in setting["options"].items():
        PETSc.Options()[key] = value
    if setting.get("symmetric"):
        K.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    fields = {"u": np.r_[x1, x3], "l": x2}

    def work():
        ksp = PETSc.KSP().create()
        ksp.setOperators(K)
        ksp.setTolerances(rtol=setting.get("rtol", 1e-10), max_it=1000)
        ksp.setFromOptions()
        if ksp.pc.getType() == "fieldsplit":
            ksp.pc.setFieldSplitIS(*((k, PETSc.IS().createGeneral(v)) for k, v in fields.items()))
        ksp.solve(b, x)
        steps = ksp.getIterationNumber()
        ksp.destroy()
        return x.array.copy(), steps

    return work


def dspkit_petsc(case, setting):
    import dspkit_petsc

    K, fields = own_rows(case)
    fields = [PETSc.IS().createGeneral(field) for field in fields]
    pairs = (0, 0), (1, 0), (2, 0), (2, 2)
    A, B, C, D = (K.createSubMatrix(fields[i], fields[j]) for i, j in pairs)
    D.scale(-1)
    K.destroy()

    def work():
        system = dspkit_petsc.DistributedSystem(A, B, C, D)
        result = dspkit_petsc.Solver(system, **setting).solve(case.rhs)
        return result.x, result.iterations

    return work


def total(value):
    return WORLD.tompi4py().allreduce(value)


def largest(value):
    return max(WORLD.tompi4py().allgather(value))


CONTESTANTS = {"petsc": petsc_ksp, "dspkit-petsc": dspkit_petsc}
