"""Bands of load, which tell heat under load from heat at any load."""

from math import isnan

import numpy as np

from monitor.base.compiling import compiled

# The load at which each band begins. The first is light wind. A farm's stored state has a row for each.
BAND_FROM = np.array([0.0, 0.2, 0.45, 0.75])
BANDS = len(BAND_FROM)
LIGHT_WIND = 0
NO_BAND = -1


@compiled
def band_of(load: float) -> int:
    if isnan(load):
        return NO_BAND
    band = BANDS - 1
    while load < BAND_FROM[band]:
        band -= 1
    return band
