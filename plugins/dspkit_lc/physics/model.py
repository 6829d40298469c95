"""A cell on its grid: the energy, its gradient, and the Newton system.

Lengths are in units of the thickness, energies of K₁, and potentials of the voltage. In these
units the paper's cell gives the paper's matrix.
"""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from dspkit import InputError, System
from dspkit.toolkit import Matrix, Vector

from ..cells.cell import Cell
from ..paper import director
from .dielectric import Dielectric
from .elastic import Elastic
from .grid import Grid, scatter
from .pattern import Pattern


@dataclass(frozen=True)
class State:
    """The director (nodes, 3) and the potential (nodes), plates included."""

    n: Vector
    U: Vector


@dataclass(frozen=True)
class Slope:
    """The energy of a state, and its derivatives at the free nodes."""

    energy: float
    by_n: Vector
    by_U: Vector


class Model:
    def __init__(self, cell: Cell, grid: Grid | None = None) -> None:
        self.grid = grid = grid or Grid(cell)
        splay = min(cell.K1, cell.K2, cell.K3) if cell.saddle_splay is None else cell.saddle_splay
        K2, K3, K24 = (K / cell.K1 for K in (cell.K2, cell.K3, splay))
        self.elastic = Elastic(1.0, K2, K3, K24, cell.q0 * cell.thickness)
        self.energy_unit = cell.K1 * cell.thickness ** (cell.dim - 2)
        self.free_n = np.zeros(grid.size, dtype=bool)
        self.free_n[grid.layer_size : -grid.layer_size] = True
        self.mass = grid.mass[self.free_n]
        self._set_cell(cell)
        self.plate_potential = self._electrode_potentials()
        self.free_U = np.isnan(self.plate_potential)
        pattern = Pattern(grid)
        self._assemble_A = pattern.assembler(self.free_n, self.free_n)
        self._assemble_C = pattern.assembler(self.free_U, self.free_n)
        self._assemble_D = pattern.assembler(self.free_U, self.free_U)

    def at_voltage(self, voltage: float) -> Model:
        """Return the same model at another voltage, sharing the grid and the patterns."""
        model = copy.copy(self)
        model._set_cell(replace(self.cell, voltage=voltage))
        return model

    def first_guess(self) -> State:
        """Turn evenly from plate to plate, leaning a little the way that the field will pull."""
        cell, z = self.cell, self.grid.points[:, 2]
        bottom = cell.pretilt_degrees
        top = bottom if cell.top_pretilt_degrees is None else cell.top_pretilt_degrees
        lean = 0.3 * math.copysign(1, bottom + top) * math.copysign(1, cell.eps_a)
        tilt = np.radians(bottom + (top - bottom) * z) + lean * np.sin(np.pi * z) * self.free_n
        azimuth = np.radians(cell.azimuth_degrees + cell.twist_degrees * z)
        return self.with_plates(State(director(tilt, azimuth), z))

    def with_plates(self, state: State) -> State:
        plates = self.plate_potential * (self.cell.voltage != 0)
        return State(state.n, np.where(self.free_U, state.U * (self.cell.voltage != 0), plates))

    def slope(self, state: State) -> Slope:
        energy, by_n, by_U = 0.0, np.zeros_like(state.n), np.zeros_like(state.U)
        for elements in self.grid.batches():
            n, U = state.n[elements.nodes], state.U[elements.nodes]
            bending, torque = self.elastic.energy_and_gradient(elements, n)
            electric, pull, charge = self.dielectric.energy_and_gradients(elements, n, U)
            energy += bending + electric
            scatter(by_n, elements.nodes, torque + pull)
            scatter(by_U, elements.nodes, charge)
        return Slope(energy, by_n[self.free_n], by_U[self.free_U])

    def newton_system(self, state: State, slope: Slope | None = None) -> tuple[System, Vector]:
        """Return the Lagrangian's Hessian and minus its gradient, at least-squares multipliers."""
        slope, n = slope or self.slope(state), state.n[self.free_n]
        multipliers = -np.einsum("ij,ij->i", n, slope.by_n)
        steps = np.arange(n.size + 1, dtype=np.int32)
        B = sp.csr_array((n.ravel(), steps[:-1], steps[::3].copy()), shape=(len(n), n.size))
        C = self._assemble_C(
            lambda e: self.dielectric.coupling(e, state.n[e.nodes], state.U[e.nodes])
        )
        system = System(self.director_hessian(state, multipliers), B, C, self.capacitance(state))
        torque = slope.by_n + multipliers[:, None] * n
        return system, -np.concatenate([torque.ravel(), np.zeros(len(n)), slope.by_U])

    def director_hessian(self, state: State, multipliers: Vector) -> Matrix:
        nodal = np.zeros((self.grid.size, 3, 3))
        for elements in self.grid.batches():
            blocks = self.dielectric.nodal_hessian(elements, state.U[elements.nodes])
            scatter(nodal, elements.nodes, blocks)
        nodal = nodal[self.free_n] + multipliers[:, None, None] * np.eye(3)
        steps = np.arange(len(nodal) + 1, dtype=np.int32)
        A = self._quadratic_part + sp.bsr_array((nodal, steps[:-1], steps)).tocsr()
        if self.elastic.has_twist_part:
            A += self._assemble_A(lambda e: self.elastic.twist_hessian(e, state.n[e.nodes]))
        return A

    def capacitance(self, state: State) -> Matrix:
        """D"""
        return self._assemble_D(lambda e: self.dielectric.capacitance(e, state.n[e.nodes]))

    def curvature_scale(self, state: State) -> float:
        """Return 1 + the mean of |∇n|² + |εₐ||∇U|², which is about how negative ZᵀAZ can be."""
        total = 0.0
        for e in self.grid.batches():
            bending, field = (
                np.sum(e.gradient(f[e.nodes]) ** 2, axis=(1, 2)) for f in (state.n, state.U)
            )
            total += e.volumes @ (bending + abs(self.dielectric.anisotropy) * field)
        return float(1 + total / self.grid.mass.sum())

    @cached_property
    def _quadratic_part(self) -> Matrix:
        if not self.elastic.is_laplacian:
            return self._assemble_A(self.elastic.quadratic_hessian)
        laplacian = self._assemble_A(self.elastic.laplacian)
        laplacian.eliminate_zeros()
        return sp.csr_array(sp.kron(laplacian, sp.identity(3), format="csr"))

    def _set_cell(self, cell: Cell) -> None:
        self.cell = cell
        # With no voltage the plates are at zero, and any unit keeps D definite.
        self.potential_unit = cell.voltage or math.sqrt(cell.K1 / cell.permittivity)
        scale = cell.permittivity * self.potential_unit * self.potential_unit / cell.K1
        if not 1e-100 < scale * (cell.eps_perp + abs(cell.eps_a)) < 1e100:
            raise InputError(
                f"voltage {cell.voltage:g} is out of all proportion to K1 and eps_perp."
            )
        self.dielectric = Dielectric(scale * cell.eps_perp, scale * cell.eps_a)

    def _electrode_potentials(self) -> Vector:
        """Return the potential on the electrodes, and NaN elsewhere."""
        cell, grid = self.cell, self.grid
        potential, layer = np.full(grid.size, np.nan), grid.index[0]
        across = grid.mesh.p[:-1] * cell.thickness
        wave = np.prod(np.cos(np.pi * across / np.array(cell.lengths)[:-1, None]), axis=0)
        slack = 1e-9 * cell.thickness
        for number, electrode in enumerate(cell.electrodes, 1):
            inside = layer == (0 if electrode.plate == "bottom" else layer.max())
            for position, span in zip(across, (electrode.x, electrode.y), strict=False):
                if span is not None:
                    inside &= (span[0] - slack <= position) & (position <= span[1] + slack)
            nodes, values = (
                grid.node_of[inside],
                electrode.potential + electrode.cosine * wave[inside],
            )
            if not len(nodes):
                raise InputError(f"electrode {number} holds no node of the mesh. Raise cells.")
            if (np.abs(potential[nodes] - values) > 1e-12).any():
                raise InputError(f"electrode {number} touches another, at a different potential.")
            potential[nodes] = values
        return potential
