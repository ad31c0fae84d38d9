"""The resample agent's work: `wind.scada` to `wind.hourly`."""

import asyncio
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import msgspec

from scada.farm import Farm
from scada.hours import resample
from scada.messages import Record, Refusal, decode_record, turbine_key
from scada.times import DAY, iso
from scada.windows import Readings, Windows, as_records
from streams.farms import ServedFarms
from streams.ledger import Change, Ledger, Outgoing
from streams.messages import Incoming, hour_messages, rejection
from streams.summaries import Arrival, decode_arrival

MAX_TURBINES_PER_FARM = 5000

_decode_windows = msgspec.msgpack.Decoder(Windows).decode
_decode_receipt = msgspec.msgpack.Decoder(Incoming).decode


@dataclass(frozen=True)
class Resampling:
    ledger: Ledger
    served: ServedFarms
    grace: int

    async def __call__(self, messages: Sequence[Incoming]) -> Change:
        change, farms, now = Change(), self.served.farms, time.time()
        arrivals = await asyncio.to_thread(_read, messages, farms, now, change)
        stored = await self.ledger.states(list(arrivals))
        await self._limit_turbines(arrivals, stored, change)
        await asyncio.to_thread(self._window, arrivals, stored, farms, now, change)
        return change

    async def close_silent(self, partition: int, silent_since: float) -> Change:
        """Close the hours of turbines from which nothing has arrived since then."""
        change, farms = Change(), self.served.farms
        summaries = {key: decode_arrival(raw) for key, raw in (await self.ledger.summaries(partition)).items()}
        silent = [key for key, last in summaries.items() if last.open and last.arrived < silent_since]
        for key, state in (await self.ledger.states(silent)).items():
            if farm := farms.get(key.partition("/")[0]):
                windows = _decode_windows(state)
                _finish(change, key, farm, windows, windows.close_all(), summaries[key].arrived)
        return change

    async def _limit_turbines(
        self, arrivals: dict[str, list[tuple[Incoming, Record]]], stored: Mapping[str, bytes], change: Change
    ) -> None:
        counts: dict[str, int] = {}
        for key in [key for key in arrivals if key not in stored]:
            farm = key.partition("/")[0]
            counts[farm] = (counts.get(farm) or await self.ledger.turbine_count(farm)) + 1
            if counts[farm] > MAX_TURBINES_PER_FARM:
                refusal = Refusal("too_many_turbines", f"farm {farm!r} has {MAX_TURBINES_PER_FARM} turbines already")
                for message, _ in arrivals.pop(key):
                    refuse(change, message, refusal)

    def _window(
        self,
        arrivals: Mapping[str, list[tuple[Incoming, Record]]],
        stored: Mapping[str, bytes],
        farms: Mapping[str, Farm],
        now: float,
        change: Change,
    ) -> None:
        for key, records in arrivals.items():
            windows = _decode_windows(stored[key]) if key in stored else Windows()
            farm, closed = farms[records[0][1].farm], dict[int, Readings]()
            for message, record in records:
                for receipt, refusal in windows.add(record, msgspec.msgpack.encode(message), self.grace):
                    refuse(change, _decode_receipt(receipt), refusal)
                closed |= windows.close_due(farm, self.grace)
            _finish(change, key, farm, windows, closed, now)


def refuse(change: Change, message: Incoming, refusal: Refusal) -> None:
    change.outbox.append(rejection(message, refusal))
    change.counts.append(("rejected", refusal.reason))


def _read(
    messages: Sequence[Incoming], farms: Mapping[str, Farm], now: float, change: Change
) -> dict[str, list[tuple[Incoming, Record]]]:
    arrivals: dict[str, list[tuple[Incoming, Record]]] = {}
    change.counts += [("records", "")] * len(messages)
    for message in messages:
        try:
            record = decode_record(message.key, message.value, farms)
            if record.time > now + DAY:
                raise Refusal("future", f"{iso(record.time)} is more than a day after the worker's clock")
        except Refusal as refusal:
            refuse(change, message, refusal)
        else:
            arrivals.setdefault(turbine_key(record.farm, record.turbine), []).append((message, record))
    return arrivals


def _finish(change: Change, key: str, farm: Farm, windows: Windows, closed: dict[int, Readings], now: float) -> None:
    if closed:
        hours = resample(as_records(closed, farm), farm)
        change.outbox += [
            Outgoing("hourly", key.encode(), m) for m in hour_messages(farm, key.partition("/")[2], hours)
        ]
    summary = Arrival(now, windows.clock, bool(windows.open))
    change.turbines[key] = msgspec.msgpack.encode(windows), msgspec.json.encode(summary)
