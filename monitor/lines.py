"""Straight lines fitted one point at a time, for all signals at once, from five running sums."""

import numpy as np

from scada.arrays import Flags, Floats


def line_sums(x: Floats, y: Floats, counted: Flags) -> Floats:
    """[..., signals] -> [5, ..., signals]: what these points add to the sums of 1, x, y, x² and xy."""
    x, y = np.where(counted, x, 0.0), np.where(counted, y, 0.0)
    return np.array([counted, x, y, x * x, x * y])


def fit_line(sums: Floats, doubt: Floats | float) -> Floats:
    """[2, signals]: offset and slope. Until the squares of x about its mean outweigh `doubt`, the line is level."""
    count, x, y, xx, xy = sums
    count = np.maximum(count, 1)
    slope = (xy - x * y / count) / (xx - x * x / count + doubt)
    return np.array([(y - slope * x) / count, slope])
