"""The `lc` source: the paper's problem in 1-D, and the benchmark cell in 2-D and 3-D."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from dspkit import DspkitError, InputError, NotApplicable, Parameter, Problem, Source, System
from dspkit.toolkit import Matrix, Share, Vector, one_of, require_memory, whole

from . import paper
from .cells.cell import Cell
from .cells.cell_file import benchmark_cell, paper_cell
from .cells.values import dimension
from .physics.grid import Grid
from .physics.model import Model, State
from .solvers.equilibrium import solve_equilibrium

RATIO_OF_STATE = {"off": 0.5, "on": 1.5}
RHS_NOTES = {
    "ones": Problem.ONES,
    "random": "The right-hand side is K times a seeded random vector.",
    "newton": "The right-hand side is that of a Newton step.",
}


def five_per_node(value: Any) -> int:
    if whole(5)(value) % 5:
        raise ValueError("a multiple of 5, as each node has five unknowns")
    return whole(5)(value)


class LiquidCrystal(Source):
    """The paper's problem, or with dim=2 or 3 a Newton system of the benchmark cell."""

    name = "lc"
    parameters = (
        Parameter("size", "unknowns in 1-D (default 20475)", convert=five_per_node),
        Parameter("state", "off or on: alpha_ratio 0.5 or 1.5", convert=one_of("off", "on")),
        Parameter("alpha_ratio", "α̂/α_c (default 0.5 in 1-D, else 1.5)"),
        Parameter("dim", "1, 2 or 3", 1, dimension),
        Parameter("cells", "intervals along each side", convert=whole(2)),
        Parameter("at", "guess or equilibrium", "guess", one_of("guess", "equilibrium")),
        Parameter("rhs", "ones, random or newton", "ones", one_of(*RHS_NOTES)),
    )

    def load(self, **options: Any) -> Problem:
        cell = _cell(options)
        if options["at"] == "guess":
            share = self.load_share(0, 1, options)
        else:
            found = solve_equilibrium(cell)
            if not found.stable:
                raise DspkitError(f"lc: {found.message}")
            system, rhs = found.model.newton_system(found.state)
            blocks = [system.A, system.B, system.C, system.D]
            share = _with_rhs(blocks, rhs, options["rhs"], 0, system.m)
        system = System(share.A, share.B, share.C, share.D)
        rhs = system @ share.solution if share.rhs is None else share.rhs
        return Problem(system, rhs, share.solution, share.notes)

    def load_share(self, rank: int, ranks: int, options: Mapping[str, Any]) -> Share:
        """Each rank gets whole layers of nodes."""
        if options["at"] != "guess":
            raise NotApplicable(
                "lc finds at=equilibrium in one process only. "
                "Save it with `dspkit generate SOURCE --out FILE.petsc`, and solve that."
            )
        cell = _cell(options)
        *across, inside = (*(count + 1 for count in cell.counts[:-1]), cell.counts[-1] - 1)
        layers = range(inside * rank // ranks, inside * (rank + 1) // ranks)
        if cell.dim == 1:
            require_memory(500.0 * len(layers), f"lc: size {5 * inside}")
            blocks = paper.hessian_rows(inside, cell.voltage, layers)
            wanted = options["rhs"] == "newton"
            rhs = paper.newton_rows(inside, cell.voltage, layers) if wanted else None
        else:
            blocks, rhs = _slab_rows(cell, layers)
        width = math.prod(across)
        return _with_rhs(blocks, rhs, options["rhs"], layers.start * width, inside * width)


def _cell(options: Mapping[str, Any]) -> Cell:
    dim = options["dim"]
    for pair in ("state", "alpha_ratio"), ("size", "cells"):
        if all(key in options for key in pair):
            raise InputError("lc: give {} or {}, not both.".format(*pair))
    if dim > 1 and "size" in options:
        raise InputError("lc: size is for dim=1. Give cells, as in lc:dim=3,cells=40.")
    state = options.get("state", "off" if dim == 1 else "on")
    cells = options["size"] // 5 + 1 if "size" in options else options.get("cells")
    build = paper_cell if dim == 1 else benchmark_cell
    return build(options.get("alpha_ratio", RATIO_OF_STATE[state]), dim=dim, cells=cells)


def _slab_rows(cell: Cell, layers: range) -> tuple[list[Matrix], Vector]:
    """Assemble these interior layers, on a mesh that reaches two layers further each way."""
    first, last = max(layers.start - 1, 0), min(layers.stop + 2, cell.counts[-1])
    model = Model(cell, Grid(cell, slab=range(first, max(last, first + 2) + 1)))
    z, width = model.grid.points[:, 2], model.grid.layer_size
    top = np.tile(model.plate_potential[-width:], len(z) // width)
    guess = State(paper.director(0.9 * np.sin(np.pi * z), np.pi * z / 2), z * top)
    system, rhs = model.newton_system(guess)
    start, stop = (layers.start - first) * width, (layers.stop - first) * width
    nodes = (cell.counts[-1] - 1) * width

    def owned(M: Matrix, height: int, breadth: int) -> Matrix:
        M = M if stop - start == system.m else M[height * start : height * stop]
        parts = M.data, M.indices + breadth * first * width, M.indptr
        return sp.csr_array(parts, shape=(M.shape[0], breadth * nodes))

    blocks = (
        owned(system.A, 3, 3),
        owned(system.B, 1, 3),
        owned(system.C, 1, 3),
        owned(system.D, 1, 1),
    )
    x, y, u = system.split(rhs)
    return list(blocks), np.concatenate([x[3 * start : 3 * stop], y[start:stop], u[start:stop]])


def _with_rhs(
    blocks: list[Matrix], newton: Vector | None, kind: str, first: int, nodes: int
) -> Share:
    A, B, C, D = blocks
    share, count = Share(A, B, C, D, notes=[RHS_NOTES[kind]]), B.shape[0]
    if kind == "newton":
        share.rhs = newton
    elif kind == "ones":
        share.solution = np.ones(5 * count)
    else:
        spans = (3 * first, 3 * count), (3 * nodes + first, count), (4 * nodes + first, count)
        share.solution = np.concatenate([_random(*span) for span in spans])
    return share


def _random(start: int, count: int) -> Vector:
    """Part of one uniform sequence on (−1, 1), the same however it is shared out."""
    bits = np.random.PCG64(0)
    bits.advance(start)
    return 2 * np.random.Generator(bits).random(count) - 1
