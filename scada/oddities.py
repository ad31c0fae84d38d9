"""Numbers that are no readings of their signal: loggers' codes, running totals, another unit."""

import numpy as np

from scada.arrays import Floats
from scada.hours import LIKELY_SENTINELS

# With those that a 16-bit register gives in tenths and hundredths.
_CODES = (*LIKELY_SENTINELS, 99.9, 999.0, 999.9, 327.67, 3276.7, 655.35, 6553.5)
# Any turbine that runs in such a wind makes a good part of its power.
_GOOD_WIND = 7.0  # m/s
_FEWEST_IN_A_UNIT = 10


def codes_in(read: Floats) -> list[float]:
    """Loggers' numbers for no reading, where they lie far above the readings."""
    if not len(read) or read.max() < min(_CODES):
        return []
    # Few readings are high enough to be one.
    floor = 2 * np.abs(np.quantile(read[:: 1 + len(read) // 500], 0.02))
    high = read[read >= max(floor, min(_CODES))] if floor < read.max() else read[read == read.max()]
    if not (codes := [code for code in _CODES if (high == code).any()]):
        return []
    others = np.abs(read[~np.isin(read, codes)])
    most = np.quantile(others, 0.999) if len(others) else 0
    return sorted(code for code in codes if code > 2 * most)


def is_counter(read: Floats) -> bool:
    """It nearly only rises, over days of records."""
    rises, falls = np.count_nonzero(read[1:] > read[:-1]), np.count_nonzero(read[1:] < read[:-1])
    return bool(len(read) > 100 and rises > 0.3 * len(read) and falls <= 0.02 * rises)


def change_of_unit(power: Floats, wind: Floats) -> int | None:
    """The first record after power has become a thousand times larger or smaller, as from kW to MW."""
    rows = np.flatnonzero((wind > _GOOD_WIND) & (power > 0))
    if len(rows) < 2 * _FEWEST_IN_A_UNIT:
        return None
    own = power[rows]
    top = np.partition(own, -_FEWEST_IN_A_UNIT)[-_FEWEST_IN_A_UNIT]
    small = own < top / 500
    # A turbine that stands still reads the same small number in any wind; one in another unit follows the wind.
    edges = np.flatnonzero(np.diff(small, prepend=False, append=False)).reshape(-1, 2)
    for first, end in edges[edges[:, 1] - edges[:, 0] >= _FEWEST_IN_A_UNIT].tolist():
        stretch, its_wind = own[first:end], wind[rows[first:end]]
        varies = np.ptp(stretch) and np.ptp(its_wind)
        if varies and stretch.max() > top / 5000 and np.corrcoef(stretch, its_wind)[0, 1] > 0.6:
            return int(rows[first or min(end, len(rows) - 1)])
    return None
