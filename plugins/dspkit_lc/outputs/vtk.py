"""Files for ParaView."""

from __future__ import annotations

import contextlib
import importlib.util
import io

import numpy as np

from dspkit import InputError
from dspkit.toolkit import Indices, Vector, check_output, replacing


def require_vtk(path: str) -> None:
    if importlib.util.find_spec("meshio") is None:
        raise InputError("VTK files need meshio. Install dspkit's `plot` extra.")
    check_output(path, (".vtu", ".vtk"))


def write_vtk(path: str, vertices: Vector, simplices: Indices, fields: dict[str, Vector]) -> None:
    """`simplices` lists each element's vertices, and `fields` has a row for each vertex."""
    require_vtk(path)
    import meshio

    shape = {2: "line", 3: "triangle", 4: "tetra"}[simplices.shape[1]]
    mesh = meshio.Mesh(vertices, [(shape, _oriented(vertices, simplices))], dict(fields))
    with replacing(path) as draft, contextlib.redirect_stdout(io.StringIO()):
        mesh.write(draft)


def _oriented(vertices: Vector, simplices: Indices) -> Indices:
    """VTK takes volumes with their sign, and shades a triangle by its normal."""
    axes = {2: [2], 3: [0, 2], 4: [0, 1, 2]}[simplices.shape[1]]
    corners = vertices[:, axes][simplices]
    inverted = np.linalg.slogdet(corners[:, 1:] - corners[:, :1])[0] < 0
    simplices = simplices.copy()
    simplices[inverted, :2] = simplices[inverted, 1::-1]
    return simplices
