"""Files for ParaView."""

from __future__ import annotations

import contextlib
import importlib.util
import io

import numpy as np

from dspkit import InputError
from dspkit.toolkit import check_output, replacing

from ..solvers.equilibrium import Equilibrium, tilt_of


def require_vtk(path: str) -> None:
    if importlib.util.find_spec("meshio") is None:
        raise InputError("VTK files need meshio. Install dspkit's `plot` extra.")
    check_output(path, (".vtu", ".vtk"))


def write_vtk(found: Equilibrium, path: str) -> None:
    require_vtk(path)
    import meshio

    grid, cell = found.model.grid, found.model.cell
    points = np.zeros((len(grid.node_of), 3))
    points[:, grid.axes] = grid.mesh.p.T * cell.thickness
    nodal = {
        "director": found.director,
        "tilt": tilt_of(found.director),
        "potential": found.potential,
    }
    data = {name: values[grid.node_of] for name, values in nodal.items()}
    mesh = meshio.Mesh(points, [(("line", "triangle", "tetra")[cell.dim - 1], grid.mesh.t.T)], data)
    with replacing(path) as draft, contextlib.redirect_stdout(io.StringIO()):
        mesh.write(draft)
