"""Pickles name the module of each class. These names keep the pickles of earlier releases whole."""

import sys

from .framework import interfaces
from .linalg import operators
from .systems import layout, nodal, system

sys.modules.update(
    {
        "dspkit.interfaces": interfaces,
        "dspkit.layout": layout,
        "dspkit.nodal": nodal,
        "dspkit.operators": operators,
        "dspkit.system": system,
    }
)
