"""Every system, with its small and its large mesh size."""

from functools import partial

from ngsolve import CF, x, y

from .controls import boundary_control, control, stokes_control
from .coupled import boussinesq, cahn_hilliard, mhd
from .flows import (
    cavity,
    cylinder,
    sinker,
    stokes,
    stokes_graddiv,
    stokes_mini,
    stokes_pspg,
    time_step,
)
from .other_flows import OTHER_FLOWS
from .others import OTHERS
from .solids import biot, free_body, herrmann, magnetostatics, reservoir, stokes_darcy, tied
from .untuned import UNTUNED

CASES = {
    "stokes-p2": (stokes, 0.16, 0.05),
    "stokes-p2-nodal": (partial(stokes, nodalp2=True), 0.16, 0.05),
    "stokes-p3": (partial(stokes, order=3), 0.3, 0.08),
    "stokes-mini": (stokes_mini, 0.16, 0.05),
    "stokes-pspg": (stokes_pspg, 0.08, 0.026),
    "cylinder2d-re20": (partial(cylinder, dim=2, peak=0.3), 0.04, 0.0075),
    "cylinder2d-re100": (partial(cylinder, dim=2, peak=1.5), 0.04, 0.0075),
    "cavity-re1000": (cavity, 0.055, 0.008),
    "cylinder3d-re20": (partial(cylinder, dim=3, peak=0.45), 0.16, 0.05),
    "time-step": (time_step, 0.16, 0.05),
    "sinker": (sinker, 0.18, 0.06),
    "stokes-graddiv": (stokes_graddiv, 0.16, 0.05),
    "herrmann": (herrmann, 0.45, 0.135),
    "free-body": (free_body, 0.45, 0.135),
    "tied": (tied, 0.2, 0.075),
    "biot-k12": (partial(biot, permeability=1e-12), 6, 1.2),
    "biot-k17": (partial(biot, permeability=1e-17), 6, 1.2),
    "stokes-darcy": (stokes_darcy, 0.17, 0.06),
    "magnetostatics": (magnetostatics, 0.11, 0.04),
    "reservoir-bdm1": (reservoir, 12, 4),
    "reservoir-rt1": (partial(reservoir, rt=True), 15, 5),
    "control": (control, 0.08, 0.032),
    "control-partial": (partial(control, observed="ball"), 0.08, 0.032),
    "control-convection": (partial(control, wind=CF((0.5 - y, x - 0.5, 0.5))), 0.08, 0.032),
    "control-boundary": (boundary_control, 0.08, 0.032),
    "control-stokes": (stokes_control, 0.3, 0.06),
    "boussinesq": (boussinesq, 0.07, 0.0095),
    "cahn-hilliard": (cahn_hilliard, 0.08, 0.032),
    "mhd": (mhd, 0.16, 0.05),
    **OTHERS,
    **OTHER_FLOWS,
    **UNTUNED,
}
