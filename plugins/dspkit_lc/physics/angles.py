"""The angles of a director."""

from __future__ import annotations

import numpy as np

from dspkit.toolkit import Vector


def tilt_of(n: Vector) -> Vector:
    """The angle out of the plates' plane."""
    return np.arctan2(n[..., 2], np.hypot(n[..., 0], n[..., 1]))
