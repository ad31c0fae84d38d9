"""What was read of each turbine, for `windwarden check`. It depends on the records alone."""

import numpy as np
from msgspec import Struct

from scada.arrays import Floats, Ints
from scada.farm import Farm, Signal
from scada.files.records import cadence
from scada.files.survey import is_counter
from scada.hours import LIKELY_SENTINELS, SENTINELS, Records, in_range
from scada.times import DAY, HOUR, iso

_STUCK_DAYS = 3
# Power, speeds, pitch and yaw stay as they are for as long as a repair takes.
_STANDSTILL_DAYS = 21
_SPIKE_K = 20
# With those that a 16-bit register gives in tenths and hundredths.
_CODES = (*LIKELY_SENTINELS, 99.9, 999.0, 999.9, 327.67, 3276.7, 655.35, 6553.5)


class SignalFacts(Struct):
    count: int
    min: float | None
    max: float | None
    mean: float | None  # of the readings in range; on the circle for a direction
    suspect: list[str]


class TurbineFacts(Struct):
    records: int
    first: str
    last: str
    cadence_seconds: int
    gaps: int
    missing_records: int
    longest_gap_hours: float
    signals: dict[str, SignalFacts]


def inspect(records: Records, farm: Farm) -> TurbineFacts:
    time, step = records.time, cadence(records.time)
    gaps = np.diff(time)[np.diff(time) > 1.5 * step]
    valid = in_range(records.values, farm) & ~np.isin(records.values, SENTINELS)
    signals = {
        name: _signal(signal, time, records.values[:, position], valid[:, position], step)
        for position, (name, signal) in enumerate(farm.signals.items())
    }
    missing, longest = (
        int((gaps / step).round().sum()) - len(gaps),
        round(float(gaps.max(initial=step) - step) / HOUR, 2),
    )
    return TurbineFacts(len(time), iso(time[0]), iso(time[-1]), step, len(gaps), missing, longest, signals)


def _codes_in(read: Floats) -> list[float]:
    """Loggers' words for no reading, where they lie far above the readings."""
    coded = np.isin(read, _CODES)
    most = np.quantile(np.abs(read[~coded]), 0.999) if not coded.all() else 0
    return [code for code in np.unique(read[coded]).tolist() if code > 2 * most]


def _signal(signal: Signal, time: Ints, values: Floats, valid: np.ndarray, step: int) -> SignalFacts:
    read = values[~np.isnan(values)]
    suspect = [f"{len(read) - valid.sum()} readings out of range"] if len(read) > valid.sum() else []
    for code in _codes_in(read):
        valid = valid & (values != code)
        suspect.append(
            f'{(read == code).sum()} readings of {code:g}, a logger\'s code? Set missing = ["{code:g}"] in [files]'
        )
    good = values[valid]
    if not len(good):
        return SignalFacts(len(read), None, None, None, suspect or ["no readings"])
    if 2 * len(read) < len(values):
        suspect.append(f"missing from {1 - len(read) / len(values):.0%} of records")
    changes = np.flatnonzero(np.diff(good, prepend=np.nan, append=np.nan) != 0)
    longest = int(np.diff(changes).argmax())
    if (days := np.diff(changes)[longest] * step / DAY) >= _STUCK_DAYS and not (
        signal.role and signal.role != "ambient_temperature" and days < _STANDSTILL_DAYS
    ):
        suspect.append(
            f"stuck at {good[changes[longest]]:g} for {days:.0f} days from {iso(time[valid][changes[longest]])}"
        )
    into, out = np.diff(good)[:-1], np.diff(good)[1:]
    adjacent = time[valid][2:] - time[valid][:-2] <= 2 * step
    spikes = (
        adjacent & (into * out < 0) & (np.minimum(np.abs(into), np.abs(out)) > _SPIKE_K * (signal.per_kelvin or np.inf))
    )
    suspect += [f"{spikes.sum()} spikes"] if spikes.any() else []
    suspect += ["only rises; if it is a counter, set counter = true"] if is_counter(good) else []
    mean = (
        round(float(np.degrees(np.angle(np.exp(1j * np.radians(good)).sum()))), 4) % 360
        if signal.is_angle
        else good.mean()
    )
    return SignalFacts(
        len(read), float(read.min()) + 0.0, float(read.max()) + 0.0, round(float(mean), 4) + 0.0, suspect
    )
