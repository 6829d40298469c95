"""The helpers that plugins may use, beside the names in `dspkit` itself."""

from .analysis.plots import new_figure, plot_spectra, require_plotting, save_figure
from .arrays import Indices, Matrix, Vector, as_csr, diagonal_matrix
from .errors import NotDefinite, unknown_name
from .inner.matrix import InnerMatrix
from .inner.selection import InnerSolvers
from .interfaces import Backend, Choice, Cycle, Diverged, Share, Strategy
from .io.output import check_output, replacing, write_text
from .io.toml_files import read_toml
from .io.writing import write_problem
from .machine import require_memory
from .parameters import checked, fraction, non_negative, one_of, positive, real, whole
from .preparation import choose_parameters
from .result import jsonable
from .structure import dense_rows, equilibrate
from .system import stack

__all__ = [
    "Backend",
    "Choice",
    "Cycle",
    "Diverged",
    "Indices",
    "InnerMatrix",
    "InnerSolvers",
    "Matrix",
    "NotDefinite",
    "Share",
    "Strategy",
    "Vector",
    "as_csr",
    "check_output",
    "checked",
    "choose_parameters",
    "dense_rows",
    "diagonal_matrix",
    "equilibrate",
    "fraction",
    "jsonable",
    "new_figure",
    "non_negative",
    "one_of",
    "plot_spectra",
    "positive",
    "read_toml",
    "real",
    "replacing",
    "require_memory",
    "require_plotting",
    "save_figure",
    "stack",
    "unknown_name",
    "whole",
    "write_problem",
    "write_text",
]
