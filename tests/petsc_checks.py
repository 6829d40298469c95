"""What the files of `io/petsc_files/write.py` hold, whichever PETSc has written them."""

import numpy as np
import pytest

import dspkit
from dspkit.toolkit import LikelyMistake

K = np.array([[4, 1, 0, 1.5], [1, 3, 0.5, 0], [0, 0.5, 2, 1], [1.5, 0, 1, -1]])
SIDES = np.array([[1.0, 2, 3, 4], [0.5, -1, 0, 2], [7, 1, 1, 1]]).T


def holds(problem, matrix, rhs):
    return np.array_equal(problem.system.to_matrix().toarray(), matrix) and np.array_equal(
        problem.rhs, rhs
    )


def check_petsc_files(folder):
    for pick in None, 2, 3:
        k = pick or 1
        dump = dspkit.load(folder / "three-solves.bin", pick=pick)
        apart = dspkit.load(folder / "matrices.bin", rhs=folder / "vectors.bin", pick=pick)
        for problem in dump, apart:
            assert holds(problem, k * K, SIDES[:, k - 1])
            assert f"holds 3 systems, and number {k} was used" in problem.notes[0]
    with pytest.raises(dspkit.InputError, match="no number 4"):
        dspkit.load(folder / "three-solves.bin", pick=4)
    for name in "dense-sides.bin", "native-sides.bin":
        assert holds(dspkit.load(folder / name), K, SIDES)
    for name, side in ("sbaij-1.bin", "upper triangle"), ("sbaij-2.bin", "blocks of 2 × 2"):
        with pytest.warns(LikelyMistake, match=side):
            dspkit.load(folder / name)
        assert holds(dspkit.load(folder / name, mirror=True), K, SIDES[:, 0])
    for name in (f"{kind}.{end}" for kind in ("aij", "dense", "sbaij") for end in ("txt", "m")):
        assert holds(dspkit.load(folder / name), K, SIDES[:, 0]), name
