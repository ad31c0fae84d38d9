"""Weather that training has hardly met, for a signal that it knows from one season only.

The networks have then seen too little of warm spells, cold spells and storms to know how far a part follows them. So
intervals and thresholds widen with the distance from what was usual. Parts remember the last hours, so that distance
is measured on running means.
"""

from math import isnan, nan

from monitor.base.arithmetic import weight_of
from monitor.base.compiling import compiled
from monitor.base.meanings import Meaning
from monitor.base.records import Record, Single, Table
from monitor.inputs.operation import Gauge
from monitor.normal.tolerance import Loss, Normal
from scada.arrays import Flags, Floats
from scada.features import HALF_LIVES_H

HALF_LIFE_H = float(HALF_LIVES_H.max())
_WEIGHT = weight_of(HALF_LIFE_H)
# A part follows the air by up to a kelvin for a kelvin, and the load by about its rise from a usual day to a hard one.
# The networks' error there, as a standard deviation, is this share of that.
_UNKNOWN_SHARE = 0.5


class Weather(Record):
    """Of one turbine: running means, in the units of its signals."""

    air: Single = nan
    power: Single = nan


@compiled
def widen(
    lost: Table[Loss],
    weather: Weather,
    gauges: Table[Gauge],
    meanings: Table[Meaning],
    normals: Table[Normal],
    values: Floats,
    hidden: Flags,
) -> None:
    """Take one hour, and set how `unfamiliar` it is to each signal."""
    air = power = -1
    for signal in range(len(gauges) - 1, -1, -1):
        air = signal if meanings[signal].is_ambient else air
        power = signal if gauges[signal].rated > 0 else power
    if air >= 0 and not hidden[air]:
        weather.air = _moved(weather.air, values[air])
    if power >= 0 and not hidden[power]:
        weather.power = _moved(weather.power, values[power])

    for signal in range(len(lost)):
        normal = normals[signal]
        by_air = by_load = 0.0
        if weather.air < normal.usual_air[0] or weather.air > normal.usual_air[1]:
            beyond = max(normal.usual_air[0] - weather.air, weather.air - normal.usual_air[1])
            by_air = beyond / normals[air].degree * normal.degree
        if weather.power > normal.usual_power and normal.hard_day > normal.centre:
            by_load = (weather.power - normal.usual_power) / gauges[power].rated * (normal.hard_day - normal.centre)
        lost[signal].unfamiliar = _UNKNOWN_SHARE * (by_air + by_load)
        # A sensor must not be masked for reading the true weather, which would leave nothing to tell that by.
        gauge = gauges[signal]
        lost[signal].too_rough |= (by_air > 0 and gauge.tells_air) or (by_load > 0 and gauge.tells_load)


@compiled
def _moved(mean: float, value: float) -> float:
    return value if isnan(mean) else mean + _WEIGHT * (value - mean)
