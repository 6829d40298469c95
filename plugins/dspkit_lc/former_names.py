"""Aliases of modules that have moved, so that the pickles of earlier releases still load."""

import sys

from .cells import cell
from .solvers import voltage_sweep

sys.modules.update({"dspkit_lc.cell": cell, "dspkit_lc.voltage_sweep": voltage_sweep})
