"""When a turbine's hour closes, for records that arrive one by one, twice, or out of order.

Everything goes by the records' own time. The turbine's *clock* is the newest time that we believe.
One record can move it by at most the grace period, too little to close the hour that the clock is
in. A record further ahead is held until others confirm the leap, so one wrong date makes nothing late.
"""

from itertools import chain, pairwise, repeat

import numpy as np
from msgspec import Struct

from scada.farm import Farm
from scada.hours import Records
from scada.messages import Record, Refusal
from scada.times import HOUR, SLOT, iso

DEFAULT_GRACE = HOUR // 2
# Distinct times, in a row, that confirm a leap. Fewer could not fill an hour anyway.
CONFIRMATIONS = 3
MAX_HELD = 64
MAX_RECORDS_PER_HOUR = 720

Values = dict[str, float]
# Whatever the caller needs to report a message that is refused later.
Receipt = bytes


class Held(Struct, array_like=True):
    time: int
    values: Values
    receipt: Receipt
    overtaken_at: int | None = None  # the clock when a record in step with it first came after this one


class Windows(Struct):
    """One turbine's open hours."""

    clock: int | None = None
    closed_until: int = 0
    cadence: int = SLOT  # seconds between records in the hour closed last
    open: dict[int, dict[int, Values]] = {}  # hour -> time -> readings
    held: list[Held] = []
    late_on: int = 0  # the farm's last day, counted from 1970, on which it sent records of a day that was closed
    began: int = 0  # the clock's first time; 0 if a release that kept none set it

    def add(self, record: Record, receipt: Receipt, grace: int) -> list[tuple[Receipt, Refusal]]:
        """Take a record. Returns what is refused: this record, or ones held before it."""
        arrival = Held(record.time, record.values, receipt)
        if self.clock is not None and record.time <= self.clock + _reach(grace):
            refused = self._admit(arrival)
            if record.time >= self.closed_until:
                for held in self.held:
                    held.overtaken_at = held.overtaken_at or self.clock
        else:
            refused = []
            if not any((held.time, held.values) == (record.time, record.values) for held in self.held):
                self.held.append(arrival)
            in_a_row = {held.time for held in self.held if held.overtaken_at is None}
            if len(in_a_row) >= CONFIRMATIONS:
                if self.clock is None:
                    self.began = min(in_a_row)
                self.clock = min(in_a_row)
        return refused + self._review_held(grace) if self.held else refused

    def skips_to(self, time: int) -> bool:
        """Whether records are missing between the newest one and this time."""
        return self.clock is None or time > self.clock + self.cadence

    def close_due(self, farm: Farm, grace: int) -> dict[int, Values]:
        """Close, in order, the hours that are complete or past their grace. Returns their records."""
        closed: dict[int, Values] = {}
        while self.open and self.clock is not None:
            hour = min(self.open)
            # An earlier hour with no record yet still has its own grace.
            first_in_line = hour == self.closed_until or self.clock >= hour + grace
            if self.clock < hour + HOUR + grace and not (first_in_line and self._is_complete(hour, farm)):
                break
            closed |= self._close(hour)
        if self.clock is not None:
            self.closed_until = max(self.closed_until, (self.clock - grace) // HOUR * HOUR)
        return closed

    def close_all(self) -> dict[int, Values]:
        """Close every open hour, for a turbine that has gone silent."""
        return {time: values for hour in sorted(self.open) for time, values in self._close(hour).items()}

    def close_before(self, time: int) -> dict[int, Values]:
        """Close the hours before a time that the rest of the farm has long passed."""
        hours = [hour for hour in sorted(self.open) if hour < time]
        for held in [held for held in self.held if held.time // HOUR * HOUR in hours and held.overtaken_at is None]:
            if held.time not in self.open[held.time // HOUR * HOUR]:
                self.held.remove(held)
                self.open[held.time // HOUR * HOUR][held.time] = held.values
        return {time: values for hour in hours for time, values in self._close(hour).items()}

    def _admit(self, arrival: Held) -> list[tuple[Receipt, Refusal]]:
        hour = arrival.time // HOUR * HOUR
        if hour < self.closed_until:
            return [(arrival.receipt, Refusal("late", f"the hour from {iso(hour)} is closed"))]
        records = self.open.setdefault(hour, {})
        known = records.get(arrival.time)
        if known is None and len(records) >= MAX_RECORDS_PER_HOUR:
            detail = f"more than {MAX_RECORDS_PER_HOUR} records in the hour from {iso(hour)}"
            return [(arrival.receipt, Refusal("too_dense", detail))]
        self.clock = max(arrival.time, self.clock or 0)
        records[arrival.time] = arrival.values | known if known else arrival.values
        if known and (differing := [n for n, v in arrival.values.items() if known.get(n, v) != v]):
            detail = f"{differing[0]} already has another value at {iso(arrival.time)}; the first one counts"
            return [(arrival.receipt, Refusal("conflict", detail))]
        return []

    def _review_held(self, grace: int) -> list[tuple[Receipt, Refusal]]:
        refused = []
        for held in sorted(self.held, key=lambda held: held.time):
            if self.clock is not None and held.time <= self.clock + _reach(grace):
                self.held.remove(held)
                refused += self._admit(held)
        for held in list(self.held):
            left_behind = held.overtaken_at and (self.clock or 0) - held.overtaken_at > _reach(grace)
            if left_behind or len(self.held) > MAX_HELD:
                self.held.remove(held)
                detail = f"{iso(held.time)} is far ahead of the records that came after it"
                refused.append((held.receipt, Refusal("ahead", detail)))
        return refused

    def _is_complete(self, hour: int, farm: Farm) -> bool:
        records = self.open[hour]
        if len(records) * self.cadence < HOUR:
            return False
        cadence = min(self.cadence, _cadence(records))
        return len(records) * cadence >= HOUR and all(len(v) >= len(farm.signals) for v in records.values())

    def _close(self, hour: int) -> dict[int, Values]:
        records = self.open.pop(hour)
        self.closed_until, self.cadence = max(self.closed_until, hour + HOUR), _cadence(records)
        return records


def _reach(grace: int) -> int:
    """How far one record may move the clock."""
    return max(grace, SLOT)


def _cadence(records: dict[int, Values]) -> int:
    return min([SLOT, *(later - earlier for earlier, later in pairwise(sorted(records)))])


def as_records(closed: dict[int, Values], farm: Farm) -> Records:
    times = sorted(closed)
    readings = chain.from_iterable(map(closed[time].get, farm.names, repeat(np.nan)) for time in times)
    values = np.fromiter(readings, float).reshape(len(times), len(farm.names))
    return Records(np.array(times, dtype=np.int64), values)
