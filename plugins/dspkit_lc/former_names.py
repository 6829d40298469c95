"""Pickles name the module of each class. These names keep the pickles of earlier releases whole."""

import sys

from .cells import cell
from .solvers import voltage_sweep

sys.modules.update({"dspkit_lc.cell": cell, "dspkit_lc.voltage_sweep": voltage_sweep})
