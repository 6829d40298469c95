"""Files for ParaView."""

from __future__ import annotations

import contextlib
import importlib.util
import io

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
    mesh = meshio.Mesh(vertices, [(shape, simplices)], dict(fields))
    with replacing(path) as draft, contextlib.redirect_stdout(io.StringIO()):
        mesh.write(draft)
