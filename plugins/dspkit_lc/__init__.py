"""Liquid crystal cells: from a cell and a voltage to a stable director field."""

from .cell import Cell, Electrode
from .cell_file import benchmark_cell, paper_cell, read_cell
from .equilibrium import Equilibrium, solve_equilibrium
from .voltage_sweep import Sweep, sweep

__all__ = [
    "Cell",
    "Electrode",
    "Equilibrium",
    "Sweep",
    "benchmark_cell",
    "paper_cell",
    "read_cell",
    "solve_equilibrium",
    "sweep",
]
