"""Write solutions and systems, in the format that the name's ending asks for."""

from __future__ import annotations

import gzip
from pathlib import Path
from typing import IO, Any, cast

import numpy as np
import scipy.sparse as sp

from ..framework.interfaces import Problem
from ..linalg.arrays import Vector
from ..linalg.structure import asymmetry
from .contents import FIELDS_KEY
from .field_files import fields_to_store, market_comment
from .output import check_output, replacing
from .petsc_binary import PETSC_ENDINGS, write_petsc

VECTOR_ENDINGS = ".npy", ".mtx", ".mtx.gz", ".mat", ".txt", ".csv", *PETSC_ENDINGS
SYSTEM_ENDINGS = ".mtx", ".mtx.gz", ".npz", ".mat", *PETSC_ENDINGS


def write_vectors(path: str | Path, x: Vector, name: str = "x") -> None:
    check_output(path, VECTOR_ENDINGS)
    ending, columns = Path(path).suffix.lower(), x.reshape(len(x), -1)
    with replacing(path) as draft, open(draft, "wb") as file:
        if ending == ".npy":
            np.save(file, x)
        elif ending == ".mat":
            _write_matlab(file, {name: columns})
        elif ending in (".txt", ".csv"):
            np.savetxt(file, columns, "%.17g", "," if ending == ".csv" else " ")
        elif ending in PETSC_ENDINGS:
            write_petsc(file, None, x)
        else:
            _write_market(file, ending, columns, symmetry="general")


def write_problem(path: str | Path, problem: Problem) -> bool:
    """Write K. Return whether the format took the right-hand side too."""
    check_output(path, SYSTEM_ENDINGS)
    ending, K, rhs = Path(path).suffix.lower(), problem.system.to_matrix(), problem.rhs
    labels = fields_to_store(problem.system)
    fields: dict[str, Any] = {} if labels is None else {FIELDS_KEY: labels}
    with replacing(path) as draft, open(draft, "wb") as file:
        if ending == ".npz":  # the keys of scipy.sparse.save_npz, so that load_npz reads it
            parts: dict[str, Any] = {"data": K.data, "indices": K.indices, "indptr": K.indptr}
            np.savez(file, format=b"csr", shape=K.shape, rhs=rhs, **parts, **fields)
        elif ending == ".mat":
            _write_matlab(file, {"K": sp.csc_matrix(K), "rhs": rhs.reshape(len(rhs), -1), **fields})
        elif ending in PETSC_ENDINGS:
            write_petsc(file, K, rhs, labels)
        else:
            symmetric = asymmetry(K) == 0
            stored = sp.coo_matrix(sp.tril(K) if symmetric else K)
            comment = " blocks {}, {}, {}".format(*problem.system.blocks)
            comment += "" if labels is None else "\n" + market_comment(labels)
            symmetry = "symmetric" if symmetric else "general"
            _write_market(file, ending, stored, symmetry=symmetry, comment=comment)
            return False
    return True


def _write_market(file: Any, ending: str, matrix: Any, **options: Any) -> None:
    from scipy.io import mmwrite

    if ending == ".gz":
        with gzip.GzipFile("", "wb", 4, file, mtime=0) as packed:
            mmwrite(cast(IO[bytes], _WriteOnly(packed)), matrix, **options)
    else:
        mmwrite(cast(IO[bytes], _WriteOnly(file)), matrix, **options)


class _WriteOnly:
    """SciPy seeks in any stream that offers it, which a gzip stream then refuses."""

    def __init__(self, file: Any) -> None:
        self.write = file.write


def _write_matlab(file: Any, variables: dict[str, Any]) -> None:
    from scipy.io import savemat

    savemat(file, variables)
