"""The status log of the simulated farm."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scada.hours import Records
from scada.simulation import DAYS, EVERY_TURBINE, SCRIPT, SIGNALS, START, TURBINES, Fault, simulate_each
from scada.times import DAY, HOUR, SLOT

# What the controller says of the brief stops that come by chance, in turn.
_TRIPS = ("Manual stop for service", "Pitch system fault {}", "Grid voltage too low: {} V", "Converter fault {}")


class LogRow(NamedTuple):
    turbine: str
    time: int
    end: int | None
    text: str


def status_log(
    turbines: int = TURBINES, days: int = DAYS, faults: Sequence[Fault] = SCRIPT, seed: int = 0
) -> list[LogRow]:
    """Of the farm that `simulate` gives: its stops, caps and hot parts, and some routine chatter."""
    rows = []
    for name, records, trips in simulate_each(turbines, days, faults, seed, quirks=1.0):
        for number, (first, end) in enumerate(trips):
            text = _TRIPS[number % len(_TRIPS)].format(300 + first % 100)
            rows.append(LogRow(name, START + SLOT * first, START + SLOT * end, text))
        rows += (LogRow(name, START + day * DAY + 5 * HOUR, None, "Automatic lubrication") for day in range(days))
        for fault in faults:
            if fault.turbine in (name, EVERY_TURBINE) and fault.first_day < days:
                rows += _logged(name, fault, records)
    return sorted(rows, key=lambda row: (row.time, row.turbine))


def _logged(turbine: str, fault: Fault, records: Records) -> Iterator[LogRow]:
    """A controller warns of a part only once it is hotter than ever before."""
    since, until = START + fault.first_day * DAY, START + fault.last_day * DAY
    if fault.kind in ("stop", "cap"):
        yield LogRow(turbine, since, until, fault.story)
    if fault.kind in ("heat", "failing_cooling") and fault.first_day:
        signal = fault.signals[0]
        readings = records.values[:, list(SIGNALS).index(signal)]
        hot = np.flatnonzero(readings > np.nanmax(readings[records.time < since]) + 3)
        for row in hot[np.unique(records.time[hot] // DAY, return_index=True)[1]]:
            text = f"Warning: {signal.replace('_', ' ')} temperature high: {readings[row]:.0f} °C"
            yield LogRow(turbine, int(records.time[row]), None, text)
