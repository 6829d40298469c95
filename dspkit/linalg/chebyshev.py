"""Chebyshev's polynomial as a list of damped steps."""

from __future__ import annotations

import numpy as np


def dampings(low: float, high: float, degree: int) -> list[float]:
    """Return the reciprocal roots of the polynomial that is 1 at 0 and least on [low, high]."""
    angles = np.pi * (np.arange(degree) + 0.5) / degree
    return (2 / (high + low + (high - low) * np.cos(angles))).tolist()
