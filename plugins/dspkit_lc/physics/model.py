"""A cell on its grid: the energy, its gradient, and the Newton system.

Lengths are in units of the thickness, energies of K₁, and potentials of the voltage. In these
units the paper's cell gives the paper's matrix.
"""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from dspkit import InputError, System
from dspkit.toolkit import Matrix, Vector

from ..cells.cell import PLATES, Cell
from ..paper import director
from .anchoring import anchoring
from .dielectric import Dielectric
from .elastic import Elastic
from .electrodes import electrode_potentials
from .flexoelectric import Flexoelectric
from .grid import Elements, Grid, scatter
from .layers import Layers
from .magnetic import magnetic, magnetic_strength
from .pattern import Pattern


@dataclass(frozen=True)
class State:
    """The director (nodes, 3) and the potential (nodes), plates included. Layers have n = 0."""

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
        plates = {plate: anchoring(cell, grid, plate) for plate in PLATES}
        self._anchoring = [form for form in plates.values() if form is not None]
        self.free_n = grid.mass > 0
        for plate in (plate for plate, form in plates.items() if form is None):
            self.free_n[grid.plane(grid.plate(plate))] = False
        self.mass = grid.mass[self.free_n]
        self._set_cell(cell)
        self.plate_potential = electrode_potentials(cell, grid)
        self.free_U = np.isnan(self.plate_potential)
        pattern = Pattern(grid)
        self._assemble_A = pattern.assembler(self.free_n, self.free_n)
        self._assemble_C = pattern.assembler(self.free_U, self.free_n)
        self._assemble_D = pattern.assembler(self.free_U, self.free_U)

    def at_voltage(self, voltage: float, **others: Any) -> Model:
        """Return the same model in other fields, sharing the grid and the patterns."""
        model = copy.copy(self)
        model._set_cell(replace(self.cell, voltage=voltage, **others))
        return model

    def first_guess(self) -> State:
        """Turn evenly from plate to plate, leaning a little the way that the field will pull."""
        cell, z = self.cell, np.clip(self.grid.points[:, 2], 0, 1)
        (bottom, start), (top, end) = map(cell.easy_axis, PLATES)
        lean = 0.3 * math.copysign(1, bottom + top) * math.copysign(1, cell.eps_a)
        tilt = np.radians(bottom + (top - bottom) * z) + lean * np.sin(np.pi * z) * self.free_n
        n = director(tilt, np.radians(start + (end - start) * z)) * (self.grid.mass > 0)[:, None]
        return self.with_plates(State(n, z))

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
            if self.flexoelectric is not None:
                polar, pull, charge = self.flexoelectric.energy_and_gradients(elements, n, U)
                energy += polar
                scatter(by_n, elements.nodes, pull)
                scatter(by_U, elements.nodes, charge)
        energy += self._add_layers(state, by_U)
        for form in self._nodal_forms:
            own, pull = form.energy_and_gradient(state.n)
            energy += own
            by_n[form.nodes] += pull
        return Slope(energy, by_n[self.free_n], by_U[self.free_U])

    def electric(self, state: State) -> tuple[float, Vector]:
        """Return the energy of the terms in U, and its slope by U. That costs less than `slope`."""
        energy, by_U = 0.0, np.zeros_like(state.U)
        for elements in self.grid.batches():
            n, U = state.n[elements.nodes], state.U[elements.nodes]
            own, _, charge = self.dielectric.energy_and_gradients(elements, n, U)
            if self.flexoelectric is not None:
                polar, _, bound = self.flexoelectric.energy_and_gradients(elements, n, U)
                own, charge = own + polar, charge + bound
            energy += own
            scatter(by_U, elements.nodes, charge)
        energy += self._add_layers(state, by_U)
        return energy, by_U[self.free_U]

    def newton_system(
        self, state: State, slope: Slope | None = None, D: Matrix | None = None
    ) -> tuple[System, Vector]:
        """Return the Lagrangian's Hessian and minus its gradient, at least-squares multipliers."""
        slope, n = slope or self.slope(state), state.n[self.free_n]
        multipliers = -np.einsum("ij,ij->i", n, slope.by_n)
        steps = np.arange(n.size + 1, dtype=np.int32)
        B = sp.csr_array((n.ravel(), steps[:-1], steps[::3].copy()), shape=(len(n), n.size))
        C = self._assemble_C(lambda e: self._coupling(e, state.n[e.nodes], state.U[e.nodes]))
        D = self.capacitance(state) if D is None else D
        system = System(self.director_hessian(state, multipliers), B, C, D)
        torque = slope.by_n + multipliers[:, None] * n
        return system, -np.concatenate([torque.ravel(), np.zeros(len(n)), slope.by_U])

    def director_hessian(self, state: State, multipliers: Vector) -> Matrix:
        nodal = np.zeros((self.grid.size, 3, 3))
        for elements in self.grid.batches():
            blocks = self.dielectric.nodal_hessian(elements, state.U[elements.nodes])
            scatter(nodal, elements.nodes, blocks)
        for form in self._nodal_forms:
            nodal[form.nodes] += form.hessian()
        nodal = nodal[self.free_n] + multipliers[:, None, None] * np.eye(3)
        steps = np.arange(len(nodal) + 1, dtype=np.int32)
        A = self._quadratic_part + sp.bsr_array((nodal, steps[:-1], steps)).tocsr()
        if self.elastic.has_twist_part:
            A += self._assemble_A(lambda e: self.elastic.twist_hessian(e, state.n[e.nodes]))
        if (flexoelectric := self.flexoelectric) is not None:
            A += self._assemble_A(lambda e: flexoelectric.hessian(e, state.U[e.nodes]))
        return A

    def capacitance(self, state: State) -> Matrix:
        """D"""
        return self._assemble_D(
            lambda e: self.dielectric.capacitance(e, state.n[e.nodes]), self.layers.capacitance
        )

    def curvature_scale(self, state: State) -> float:
        """Return 1 + the mean of |∇n|² and of the fields' pull: about how negative ZᵀAZ can be."""
        total, flexo = 0.0, self.flexoelectric
        pull = abs(self.dielectric.anisotropy) + (flexo.e1**2 + flexo.e3**2 if flexo else 0.0)
        for e in self.grid.batches():
            bending, field = (
                np.sum(e.gradient(f[e.nodes]) ** 2, axis=(1, 2)) for f in (state.n, state.U)
            )
            total += e.volumes @ (bending + pull * field)
        return float(1 + abs(magnetic_strength(self.cell)) + total / self.grid.mass.sum())

    @cached_property
    def _quadratic_part(self) -> Matrix:
        if not self.elastic.is_laplacian:
            return self._assemble_A(self.elastic.quadratic_hessian)
        laplacian = self._assemble_A(self.elastic.laplacian)
        laplacian.eliminate_zeros()
        return sp.csr_array(sp.kron(laplacian, sp.identity(3), format="csr"))

    def _add_layers(self, state: State, by_U: Vector) -> float:
        """Add the layers' slope to `by_U`, and return their energy."""
        energy = 0.0
        for elements in self.grid.batches(solid=True):
            own, charge = self.layers.energy_and_gradient(elements, state.U[elements.nodes])
            energy += own
            scatter(by_U, elements.nodes, charge)
        return energy

    def _coupling(self, elements: Elements, n: Vector, U: Vector) -> Vector:
        blocks = self.dielectric.coupling(elements, n, U)
        return blocks + self.flexoelectric.coupling(elements, n) if self.flexoelectric else blocks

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
        self.layers = Layers(cell, self.grid, scale)
        e1, e3 = (e * self.potential_unit / cell.K1 for e in (cell.e1, cell.e3))
        self.flexoelectric = Flexoelectric(e1, e3) if e1 or e3 else None
        field = magnetic(cell, self.grid)
        self._nodal_forms = [*self._anchoring, *([field] if field else [])]
