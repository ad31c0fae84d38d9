"""Each signal's unit, and the range outside which a reading is a sensor's error."""

from collections.abc import Mapping

import numpy as np

from scada.drafting.sample import Sample
from scada.farm import Signal
from scada.vocabulary.recognition import Meaning

Range = tuple[float, float]

TEMPERATURE_RANGE = (-30.0, 180.0)
# Beyond the records of any place that has turbines.
_AMBIENT_RANGE = (-60.0, 65.0)
_AMBIENT_RANGE_IN_ANY_UNIT = (-80.0, 150.0)
_WIND_RANGES = {"m/s": (-1.0, 90.0), "km/h": (-4.0, 320.0), "mph": (-2.0, 200.0)}
# In about a month of records, some reach rated power and full speed.
_SHOWS_THE_TOP = 4000


def signals_for(meanings: Mapping[str, Meaning], sample: Sample) -> tuple[dict[str, Signal], dict[str, str]]:
    """Also returns the units that were guessed from the values, where they are not the usual ones."""
    scale = _scale(meanings, sample)
    signals, guessed = {}, {}
    for label, meaning in meanings.items():
        unit = meaning.unit or (scale if meaning.is_temperature else _unit(label, meaning, sample))
        if not meaning.unit and unit != meaning.usual_unit:
            guessed[label] = unit
        counter = meaning.role == "power" and label in sample.counters
        plausible = None if counter else _range(label, meanings, unit, sample)
        signals[label] = Signal(meaning.component, meaning.role, unit, plausible, counter=counter)
    return signals, guessed


def _scale(meanings: Mapping[str, Meaning], sample: Sample) -> str:
    """Of the temperatures whose labels state none."""
    unstated = {label: own for label, own in meanings.items() if own.is_temperature and not own.unit}
    parts = [sample.quantile(label, 0.5) for label, own in unstated.items() if own.component and sample.counts[label]]
    ambient = [sample.quantile(label, 0.5) for label, own in unstated.items() if own.role and sample.counts[label]]
    if parts + ambient and min(parts + ambient) > 225:
        return "K"
    # A desert's usual air and a hard-working drivetrain's usual heat stay below these in °C.
    hot = parts and np.median(parts) > (100 if len(parts) > 1 else 130)
    return "°F" if hot or (parts and ambient and ambient[0] > 42 and np.median(parts) > 80) else "°C"


def _unit(label: str, meaning: Meaning, sample: Sample) -> str:
    top = sample.quantile(label, 0.999)
    if meaning.role == "power" and label not in sample.counters:
        return "W" if top > 50_000 else "MW" if 0.2 < top < 20 and sample.counts[label] >= 100 else "kW"
    return meaning.usual_unit


def _range(label: str, meanings: Mapping[str, Meaning], unit: str, sample: Sample) -> Range | None:
    meaning = meanings[label]
    if meaning.component:
        air = (other for other, own in meanings.items() if own.role == "ambient_temperature")
        arctic = unit == "°C" and any(sample.quantile(other, 0.002) < TEMPERATURE_RANGE[0] + 5 for other in air)
        return _in_unit((_AMBIENT_RANGE[0], TEMPERATURE_RANGE[1]) if arctic else TEMPERATURE_RANGE, unit)
    if meaning.role == "ambient_temperature":
        return _in_unit(_AMBIENT_RANGE, unit) if meaning.unit or unit != "°C" else _AMBIENT_RANGE_IN_ANY_UNIT
    if meaning.role == "wind_speed":
        return _WIND_RANGES.get(unit)
    if meaning.role in ("power", "rotor_speed", "generator_speed") and len(sample.readings(label)) >= _SHOWS_THE_TOP:
        top = sample.quantile(label, 0.999)
        # Only a top that is reached again and again is the turbine's, and not that of a calm month.
        if top > 0 and sample.quantile(label, 0.99) > 0.7 * top and sample.quantile(label, 0.001) > -top / 4:
            return float(f"{-top / 2:.2g}"), float(f"{3 * top:.2g}")
    return None


def _in_unit(celsius: Range, unit: str) -> Range | None:
    low, high = celsius
    return {"°C": celsius, "°F": (low * 1.8 + 32, high * 1.8 + 32), "K": (low + 273, high + 273)}.get(unit)
