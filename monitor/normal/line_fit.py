"""Straight lines fitted one point at a time, for all signals at once, from five running sums."""

import numpy as np

from scada.arrays import Flags, Floats


def line_sums(x: Floats, y: Floats, counted: Flags) -> Floats:
    """[rows, signals] -> [rows, 5, signals]: what these points add to the sums of 1, x, y, x² and xy."""
    x = np.where(counted, x, 0.0)
    y = np.where(counted, y, 0.0)
    return np.array([counted, x, y, x * x, x * y]).swapaxes(0, 1)


def fit_line(sums: Floats, doubt: Floats | float) -> tuple[Floats, Floats]:
    """[..., 5, signals] -> offset and slope. Until the squares of x about its mean outweigh `doubt`, it is level."""
    count, x, y, xx, xy = sums.swapaxes(0, -2)
    count = np.maximum(count, 1)
    slope = (xy - x * y / count) / (xx - x * x / count + doubt)
    return (y - slope * x) / count, slope
