"""The few readings that production rests on, in its own units, and how they wait for their day to close."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from models.calibration import Envelope
from monitor.inputs.operation import PRODUCING_SHARE, Operation
from scada.arrays import Flags, Floats, Ints
from scada.farm import Farm, Role
from scada.hours import Hours, in_range
from scada.times import DAY, HOUR, SLOT, SLOTS_PER_DAY, SLOTS_PER_HOUR
from scada.vocabulary.units import usual_spelling

FREEZING_K = 273.15
MWH_PER_KW_SLOT = SLOT / HOUR / 1000
_KW_PER_UNIT = {"W": 1e-3, "kW": 1.0, "MW": 1e3}
_METRES_A_SECOND = {"km/h": 1 / 3.6, "mph": 0.44704, "kn": 0.51444, "kt": 0.51444, "knots": 0.51444}
# The rated power in kW of any turbine lies between this and a thousand times as much.
_SMALLEST_KW = 40
_WELL_ABOVE = 1.2  # times the speed and the wind at which a turbine begins to produce
_COLDEST, _WARMEST = -70.0, 70.0  # °C
_STRONGEST_WIND = 80.0  # m/s


@dataclass(frozen=True)
class Readings:
    """Arrays have one shape, which ends in ten-minute slots. NaN is a reading that is missing or masked."""

    power: Floats  # kW
    wind: Floats  # m/s
    air: Floats  # °C
    pitch: Floats  # degrees
    direction: Floats  # degrees

    def stacked(self) -> Floats:
        """[quantities, ...]"""
        return np.stack(list(vars(self).values()))

    @classmethod
    def of_day(cls, turbines: Sequence[bytes]) -> Self:
        """[turbines, 144], from the hours that each has `packed` on one day."""
        rows = np.frombuffer(b"".join(turbines), _ROW)
        turbine = np.repeat(np.arange(len(turbines)), [len(own) // _ROW.itemsize for own in turbines])
        table = np.full((_QUANTITIES, len(turbines), DAY // HOUR, SLOTS_PER_HOUR), np.nan)
        table[:, turbine, rows["hour"]] = rows["readings"].swapaxes(0, 1)
        return cls(*table.reshape(_QUANTITIES, len(turbines), SLOTS_PER_DAY))


_QUANTITIES = len(fields(Readings))
# Half precision is good to 0.05 %, and keeps the state of a large farm small.
_ROW = np.dtype([("hour", "u1"), ("readings", "<f2", (_QUANTITIES, SLOTS_PER_HOUR))])


def packed(time: Ints, readings: Readings) -> np.ndarray:
    """[hours]: rows whose bytes can be strung together."""
    rows = np.empty(len(time), _ROW)
    rows["hour"] = time % DAY // HOUR
    rows["readings"] = readings.stacked().swapaxes(0, 1)
    return rows


def missing_roles(farm: Farm) -> list[Role]:
    needed: tuple[Role, ...] = ("power", "wind_speed")
    return [role for role in needed if not farm.with_role(role)]


@dataclass(frozen=True)
class Meter:
    """Takes the readings from a farm's hours. Of several signals with one role, the first with a reading counts."""

    farm: Farm
    envelope: Envelope

    @cached_property
    def kw_per_unit(self) -> float:
        """Where farm.toml names no unit, the size of the readings tells it."""
        power = self.farm.with_role("power")[0]
        rated = self.envelope.running_above[power] / PRODUCING_SHARE
        by_size = 1e3 if rated < _SMALLEST_KW else 1.0 if rated < 1e3 * _SMALLEST_KW else 1e-3
        return _KW_PER_UNIT.get(usual_spelling(self._unit(power)), by_size)

    def read(self, hours: Hours, masked: Flags, faulty: Flags) -> Readings:
        """[hours, 6]. People have `masked` [hours, signals] some readings, and the sensor checks find some `faulty`.

        The checks' doubt is no reason to overlook a power that is too low, since a true deficit looks much the same.
        But a power of nothing is no standstill if they doubt it, or if the generator turns in the wind.
        """
        farm = self.farm
        slots = hours.slots
        usable = in_range(slots, farm) & ~self._operation.impossible(slots) & ~masked[:, None]
        power = farm.with_role("power")[0]
        above = usable & (slots > _WELL_ABOVE * self.envelope.running_above)
        turning = above[:, :, farm.with_role("generator_speed", "rotor_speed")].any(2)
        windy = above[:, :, farm.with_role("wind_speed")].any(2)
        idle = slots[:, :, power] <= self.envelope.running_above[power]
        believed = usable[:, :, power] & ~(idle & (faulty[:, None, power] | (turning & windy)))
        sound = usable & ~faulty[:, None]

        def first(*roles: Role) -> Floats:
            found = np.full(slots.shape[:2], np.nan)
            for signal in reversed(farm.with_role(*roles)):
                found = np.where(sound[:, :, signal], self._converted(signal, slots[:, :, signal]), found)
            return found

        return Readings(
            power=np.where(believed, slots[:, :, power] * self.kw_per_unit, np.nan),
            wind=_within(first("wind_speed"), 0, _STRONGEST_WIND),
            air=_within(first("ambient_temperature"), _COLDEST, _WARMEST),
            pitch=_within(first("pitch"), -180, 180),
            direction=first("wind_direction", "nacelle_direction") % 360,
        )

    @cached_property
    def _operation(self) -> Operation:
        return Operation(self.farm, self.envelope)

    def _unit(self, signal: int) -> str:
        return self.farm.signals[self.farm.names[signal]].unit

    def _converted(self, signal: int, values: Floats) -> Floats:
        unit = usual_spelling(self._unit(signal))
        if unit == "°F":
            return (values - 32) / 1.8
        return values - FREEZING_K if unit == "K" else values * _METRES_A_SECOND.get(unit, 1.0)


def _within(values: Floats, lowest: float, highest: float) -> Floats:
    return np.where((values >= lowest) & (values <= highest), values, np.nan)
