"""Losses that are put into real records. Each changes one turbine's readings [records, signals] in place."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from monitor.output.production import LossKind
from scada.arrays import Floats
from scada.farm import Farm

_CAP_KW = 800
_RATED_KW = 2000  # of both farms' turbines
_IDLE_KW = -5


@dataclass(frozen=True)
class Injection:
    name: str
    kind: LossKind | None  # to which its loss belongs; None if it is the anemometer's error, and loses nothing
    days: int
    change: Callable[[Floats, Farm], None]
    tolerance: float = 0.1  # of the energy


def _stop(values: Floats, farm: Farm) -> None:
    values[:, farm.with_role("power")] = _IDLE_KW
    values[:, farm.with_role("generator_speed", "rotor_speed")] = 0
    values[:, farm.with_role("pitch")] = 90


def _cap(values: Floats, farm: Farm) -> None:
    """Only the power shows it."""
    power = farm.with_role("power")[0]
    values[:, power] = np.minimum(values[:, power], _CAP_KW)


def _pitched_cap(values: Floats, farm: Farm) -> None:
    spilled = np.maximum(values[:, farm.with_role("power")] - _CAP_KW, 0) / _RATED_KW
    values[:, farm.with_role("pitch")] += 15 * np.sqrt(spilled)
    _cap(values, farm)


def _deficit(share: float) -> Callable[[Floats, Farm], None]:
    def change(values: Floats, farm: Farm) -> None:
        power = values[:, farm.with_role("power")[0]]
        power[(power > 0) & (power < 0.95 * _RATED_KW)] *= 1 - share

    return change


def _anemometer(first: float, last: float) -> Callable[[Floats, Farm], None]:
    def change(values: Floats, farm: Farm) -> None:
        values[:, farm.with_role("wind_speed")] *= np.linspace(first, last, len(values))[:, None]

    return change


INJECTIONS = (
    Injection("A stop of 1 day", "stopped", 1, _stop),
    Injection("A stop of 3 days", "stopped", 3, _stop),
    Injection("A stop of 10 days", "stopped", 10, _stop),
    Injection("A cap at 800 kW for 14 days", "derated", 14, _cap),
    Injection("The same cap, with the blades pitched", "derated", 14, _pitched_cap),
    Injection("8 % less below rated power for 60 days", "underperforming", 60, _deficit(0.08), tolerance=0.25),
    Injection("15 % less below rated power for 60 days", "underperforming", 60, _deficit(0.15), tolerance=0.25),
    Injection("An anemometer 8 % too high for 60 days", None, 60, _anemometer(1.08, 1.08)),
    Injection("An anemometer that drifts 12 % up in 60 days", None, 60, _anemometer(1, 1.12)),
    Injection("An anemometer that drifts 12 % down in 60 days", None, 60, _anemometer(1, 0.88)),
)
