"""What each turbine of a farm could have produced in each slot of a day, by its own wind and by its neighbours'."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from monitor.production.curves import Curves
from monitor.production.neighbours import first_known, median_of_others, wind_by_neighbours
from monitor.production.readings import Readings
from scada.arrays import Flags, Floats

# As shares of rated power:
_STANDING_BELOW = 0.005
CLEARLY_SHORT = 0.04
# Wind is usable if one of the two estimates promises the first and the other at least the second. A standing turbine's
# anemometer may be iced or switched off, so the third is enough from the neighbours alone.
_USABLE, _NOT_CALM, _WINDY = 0.06, 0.02, 0.2
_SHORT_SPREADS = 2.0
# The neighbours' wind says this many times less about a single record than the turbine's own anemometer.
_ROUGHER = 2.0


@dataclass(frozen=True, kw_only=True)
class Possible:
    """Arrays are [turbines, slots], in kW and m/s, and NaN where nothing tells."""

    readings: Readings
    curves: Curves
    air: Floats  # from the neighbours where the turbine has none
    own_wind: Floats
    neighbours_wind: Floats
    borrowed: Flags  # where that of the neighbours is the better
    wind: Floats  # the better of the two
    power: Floats  # by that wind
    usual: Floats  # the same, less any underperformance that is known
    usual_rated: Floats  # [turbines, 1]
    standing: Flags
    usable: Flags  # enough wind to produce
    short: Flags  # of the usual power, by more than a record's scatter
    excess: Flags  # far more power than either wind allows

    @classmethod
    def of(cls, readings: Readings, curves: Curves, deficit: Floats, drifted: Flags) -> Self:
        """Of each turbine [turbines, 1], the share by which it underperforms, and whether its anemometer is wrong."""
        power, rated = readings.power, curves.rated
        air = first_known(readings.air, median_of_others(readings.air))
        direction = first_known(readings.direction, np.fmax.reduce(readings.direction, 0, keepdims=True))
        own_wind = curves.effective(readings.wind, air, direction)
        trusted = np.where(drifted, np.nan, own_wind)
        by_own = curves.power(trusted)
        standing = power < _STANDING_BELOW * rated

        # A rotor at part load measures the wind better than the anemometer behind it, which reads low in a stop.
        follows = curves.is_part_load(power) & ~_is_short(power, by_own * (1 - deficit), curves, trusted, 1.0)
        witness = np.where(follows, curves.wind(power / (1 - deficit)), trusted)
        implausible = _is_short(by_own, power, curves, trusted, _ROUGHER)
        witness[implausible | (standing & (by_own > _USABLE * rated))] = np.nan
        exposure = curves.exposure(direction)
        neighbours_wind = wind_by_neighbours(witness, exposure)
        by_neighbours = curves.power(neighbours_wind)

        borrowed = (standing & ~np.isnan(neighbours_wind)) | np.isnan(trusted)
        wind = np.where(borrowed, neighbours_wind, trusted)
        if np.isnan(wind).any():  # as when the whole farm stands
            wind = first_known(wind, wind_by_neighbours(trusted, exposure), own_wind)
        possible = curves.power(wind)
        usual = possible * (1 - deficit)
        lesser, greater = np.fmin(by_own, by_neighbours), np.fmax(by_own, possible)
        usable = (greater >= _USABLE * rated) & ~(lesser < _NOT_CALM * rated) | (by_neighbours >= _WINDY * rated)
        return cls(
            readings=readings,
            curves=curves,
            air=air,
            own_wind=own_wind,
            neighbours_wind=neighbours_wind,
            borrowed=borrowed,
            wind=wind,
            power=possible,
            usual=usual,
            usual_rated=rated * (1 - deficit),
            standing=standing,
            usable=usable,
            short=_is_short(power, usual, curves, wind, np.where(borrowed, _ROUGHER, 1.0)),
            excess=_is_short(np.fmax(possible, by_neighbours), power, curves, wind, _ROUGHER),
        )


def _is_short(power: Floats, usual: Floats, curves: Curves, wind: Floats, roughness: Floats | float) -> Flags:
    return usual - power > np.maximum(_SHORT_SPREADS * roughness * curves.spread(wind), CLEARLY_SHORT * curves.rated)
