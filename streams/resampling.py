"""The resample agent's work: `wind.scada` to `wind.hourly`."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import msgspec

from scada.farm import Farm
from scada.hours import resample_each
from scada.messages import Record, Refusal, decode_record, turbine_key
from scada.times import DAY, iso
from scada.windows import Values, Windows, as_records
from streams.change import Change, Changes
from streams.farms import ServedFarms
from streams.hourly import hour_messages
from streams.ledger import Ledger
from streams.messages import Incoming, Outgoing
from streams.summaries import Arrival, decode_arrival

MAX_TURBINES_PER_FARM = 5000

_decode_windows = msgspec.msgpack.Decoder(Windows).decode
_decode_receipt = msgspec.msgpack.Decoder(Incoming).decode

Arrivals = dict[str, list[tuple[Incoming, Record]]]  # by `farm/turbine`


@dataclass(frozen=True)
class _Turbine:
    """After it has taken its records."""

    key: str
    change: Change  # of its partition
    windows: Windows
    closed: dict[int, Values]
    arrived: float


@dataclass(frozen=True)
class Resampling:
    ledger: Ledger
    served: ServedFarms
    grace: int

    async def __call__(self, messages: Sequence[Incoming]) -> Changes:
        changes, farms, now = Changes(Change), self.served.farms, time.time()
        arrivals = await asyncio.to_thread(_read, messages, farms, now, changes)
        stored = await self.ledger.states(list(arrivals))
        await self._limit_turbines(arrivals, stored, changes)
        await asyncio.to_thread(self._window, arrivals, stored, farms, now, changes)
        return changes

    async def close_silent(self, partition: int, silent_since: float) -> Change:
        """Close the hours of turbines from which nothing has arrived since then."""
        change, farms, turbines = Change(), self.served.farms, defaultdict[str, list[_Turbine]](list)
        summaries = {key: decode_arrival(raw) for key, raw in (await self.ledger.summaries(partition)).items()}
        silent = [key for key, last in summaries.items() if last.open and last.arrived < silent_since]
        for key, state in (await self.ledger.states(silent)).items():
            windows = _decode_windows(state)
            turbines[key.partition("/")[0]].append(
                _Turbine(key, change, windows, windows.close_all(), summaries[key].arrived)
            )
        for name in turbines.keys() & farms.keys():
            _finish(turbines[name], farms[name])
        return change

    async def _limit_turbines(self, arrivals: Arrivals, stored: Mapping[str, bytes], changes: Changes) -> None:
        counts: dict[str, int] = {}
        for key in [key for key in arrivals if key not in stored]:
            farm = key.partition("/")[0]
            counts[farm] = (counts.get(farm) or await self.ledger.turbine_count(farm)) + 1
            if counts[farm] > MAX_TURBINES_PER_FARM:
                refusal = Refusal("too_many_turbines", f"farm {farm!r} has {MAX_TURBINES_PER_FARM} turbines already")
                for message, _ in arrivals.pop(key):
                    changes[message.partition].refuse(message, refusal)

    def _window(
        self, arrivals: Arrivals, stored: Mapping[str, bytes], farms: Mapping[str, Farm], now: float, changes: Changes
    ) -> None:
        turbines = defaultdict[str, list[_Turbine]](list)
        for key, records in arrivals.items():
            windows = _decode_windows(stored[key]) if key in stored else Windows()
            change, farm, closed = changes[records[0][0].partition], farms[records[0][1].farm], dict[int, Values]()
            for message, record in records:
                for receipt, refusal in windows.add(record, msgspec.msgpack.encode(message), self.grace):
                    change.refuse(_decode_receipt(receipt), refusal)
                closed |= windows.close_due(farm, self.grace)
            turbines[farm.name].append(_Turbine(key, change, windows, closed, now))
        for name, own in turbines.items():
            _finish(own, farms[name])


def _read(messages: Sequence[Incoming], farms: Mapping[str, Farm], now: float, changes: Changes) -> Arrivals:
    arrivals: Arrivals = {}
    for message in messages:
        changes[message.partition].counts.append(("records", ""))
        try:
            record = decode_record(message.key, message.value, farms)
            if record.time > now + DAY:
                raise Refusal("future", f"{iso(record.time)} is more than a day after the worker's clock")
        except Refusal as refusal:
            changes[message.partition].refuse(message, refusal)
        else:
            arrivals.setdefault(turbine_key(record.farm, record.turbine), []).append((message, record))
    return arrivals


def _finish(turbines: Sequence[_Turbine], farm: Farm) -> None:
    """Add the closed hours and the new states to the changes."""
    closing = [turbine for turbine in turbines if turbine.closed]
    for turbine, hours in zip(closing, resample_each([as_records(t.closed, farm) for t in closing], farm), strict=True):
        messages = hour_messages(farm, turbine.key.partition("/")[2], hours)
        turbine.change.outbox.extend(Outgoing("hourly", turbine.key.encode(), message) for message in messages)
    for turbine in turbines:
        summary = Arrival(turbine.arrived, turbine.windows.clock, bool(turbine.windows.open))
        turbine.change.turbines[turbine.key] = msgspec.msgpack.encode(turbine.windows), msgspec.json.encode(summary)
