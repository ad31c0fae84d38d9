"""What a turbine adds to its farm's day, and the robust middle of those parts.

Signals are the monitored ones. Sums are whole thousandths, so the order in which hours are added changes nothing.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from monitor.base.bands import BAND_FROM, BANDS
from scada.arrays import Floats, Ints, ratio
from scada.times import DAY

# With two, neither can be told from the other.
FEWEST_TURBINES = 3
_STEPS = 1000
_LARGEST = 1e4  # so that a day's sum fits
# Hours that a turbine needs in the day as a whole, and in each band of load.
_FEWEST_H = np.array([[4]] + [[1]] * BANDS)
# Of two in the middle, the lower may have a new and cooler part. It counts as at most this much too cold.
_COLDER = 1.0  # degrees

Parts = dict[str, bytes]  # of one day, by turbine: for each band and signal, a sum and its number of hours


@dataclass(frozen=True, kw_only=True)
class Middle:
    """Arrays are [1 + bands, signals]: all of the day's hours, then those in each band of load."""

    # Both are NaN unless two turbines were scored.
    median: Floats  # of all but the warmest, which would otherwise raise what it is measured against
    of_most: Floats  # what more than half reach, and at least three: two ill turbines are no farm-wide change
    hours: Floats  # of the mean turbine
    turbines: Ints


def parts_of(*, turbine: Ints, time: Ints, residual: Floats, load: Floats) -> Iterator[tuple[int, int, bytes]]:
    """Each turbine's number, day and part. `residual` is [rows, signals], NaN for none, and the others are [rows].

    Rows are turbine after turbine, in the order of their times. Hours with no load to go by count as light wind.
    """
    if not len(time):
        return
    day = time // DAY
    begins = (np.diff(day, prepend=-1) != 0) | (np.diff(turbine, prepend=-1) != 0)
    firsts = np.flatnonzero(begins)
    cell = (begins.cumsum() - 1, BAND_FROM.searchsorted(np.nan_to_num(load), "right") - 1)
    parts = np.zeros(len(firsts), _layout(residual.shape[1]))
    np.add.at(parts["sum"], cell, np.rint(_STEPS * np.nan_to_num(residual).clip(-_LARGEST, _LARGEST)).astype(np.int32))
    np.add.at(parts["hours"], cell, (~np.isnan(residual)).view(np.uint8))
    yield from zip(turbine[firsts].tolist(), day[firsts].tolist(), (part.tobytes() for part in parts), strict=True)


def added(one: bytes, other: bytes, signals: int) -> bytes:
    both = np.frombuffer(one + other, _layout(signals))
    sums, hours = both["sum"], both["hours"]
    return (sums[0] + sums[1]).tobytes() + (hours[0] + hours[1]).tobytes()


def middle_of(parts: Collection[bytes], degree: Floats) -> Middle:
    """
    >>> residual = np.array([[0.2], [0.4], [0.8], [9.0], [9.0]])
    >>> parts = parts_of(turbine=np.arange(5), time=np.zeros(5, int), residual=residual, load=np.ones(5))
    >>> middle = middle_of([part for _, _, part in parts], degree=np.ones(1))
    >>> middle.median[-1].round(1).item(), middle.of_most[-1].item()
    (0.6, 0.8)
    """
    table = np.frombuffer(b"".join(parts) or bytes(_layout(len(degree)).itemsize), _layout(len(degree)))
    sums, hours = (np.concatenate([own.sum(1, keepdims=True), own], 1) for own in (table["sum"], table["hours"]))
    hours = hours * (hours >= _FEWEST_H)
    turbines = (hours > 0).sum(0)
    means = np.sort(ratio(sums / _STEPS, hours), 0)  # NaN comes last
    compared = turbines - (turbines >= FEWEST_TURBINES)
    most = np.maximum(turbines // 2 + 1, FEWEST_TURBINES)
    ranks = np.array([(compared - 1) // 2, compared // 2, np.maximum(turbines - most, 0)])
    lower, upper, of_most = np.where(turbines > 1, np.take_along_axis(means, ranks, 0), np.nan)
    return Middle(
        median=(upper + np.maximum(lower, np.minimum(upper, 0) - _COLDER * degree)) / 2,
        of_most=of_most,
        hours=hours.sum(0) / np.maximum(turbines, 1),
        turbines=turbines,
    )


@cache
def _layout(signals: int) -> np.dtype:
    return np.dtype([("sum", "<i4", (BANDS, signals)), ("hours", "u1", (BANDS, signals))])
