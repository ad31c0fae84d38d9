"""The resample agent's work: `wind.scada` to `wind.hourly`."""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import msgspec

from monitor.base.reference import LAG_DAYS
from scada.farm import Farm
from scada.hours import Records, resample_each
from scada.messages import Record, Refusal, decode_record, turbine_key
from scada.times import DAY, iso
from scada.windows import CONFIRMATIONS, Windows, as_records
from streams.agents.unlisted_keys import UnlistedKeys
from streams.checkpointing.batch_result import BatchResult, BatchResults, Stop
from streams.checkpointing.renames import Renames
from streams.messages.envelopes import Incoming, Outgoing
from streams.messages.hourly import hour_messages
from streams.messages.interval import interval_of
from streams.metrics.summaries import Arrival, decode_arrival
from streams.redis.checkpoint_store import CheckpointStore, SavedState, StateUpdate
from streams.served_farms import ServedFarms

MAX_TURBINES_PER_FARM = 5000

_encode = msgspec.msgpack.encode
_decode_windows = msgspec.msgpack.Decoder(Windows).decode
_decode_receipt = msgspec.msgpack.Decoder(Incoming).decode

Arrivals = list[tuple[Incoming, str, Record] | tuple[Incoming, None, Refusal]]  # a record with its `farm/turbine`
OpenDays = Mapping[str, int]  # the last day that each paced farm has opened


@dataclass
class _Turbine:
    key: str
    result: BatchResult  # of its partition
    saved: SavedState
    windows: Windows
    arrived: float
    closed: list[Records] = field(default_factory=list)  # one after another
    after_gap: bool = False
    interval: int = 0


@dataclass(frozen=True)
class Resampling:
    store: CheckpointStore
    served: ServedFarms
    grace: int
    renames: Renames
    unlisted: UnlistedKeys

    async def __call__(self, messages: Sequence[Incoming]) -> BatchResults:
        monitors = self.served.monitors
        farms = self.served.farms
        opened = await self.store.open_days()
        days = {name: opened.get(name, 0) for name, monitor in monitors.items() if monitor.join}
        now = time.time()
        results = BatchResults(BatchResult)
        arrivals = await asyncio.to_thread(self._read, messages, farms, days, now, results)
        stored = await self.store.load(list({key: None for own in arrivals for _, key, _ in own if key}))
        surplus = await self._surplus_turbines(stored)
        await asyncio.to_thread(self._window, arrivals, stored, surplus, farms, days, now, results)
        return results

    async def close_silent(self, partition: int, silent_since: float) -> BatchResult:
        """Close the hours of turbines from which nothing has arrived since then, nor for two of their deliveries."""
        result = BatchResult()
        turbines = []
        summaries = {key: decode_arrival(raw) for key, raw in (await self.store.summaries(partition)).items()}
        silent = [
            key for key, last in summaries.items() if last.open and last.arrived + 2 * last.interval < silent_since
        ]
        farms = self.served.farms
        for key, saved in (await self.store.load(silent)).items():
            farm = farms.get(key.partition("/")[0])
            if farm and saved.state and saved.owner in (partition, None):  # it may have moved just now
                windows = _decode_windows(saved.state)
                last = summaries[key]
                closed = [as_records(windows.close_all(), farm)]
                turbines.append(_Turbine(key, result, saved, windows, last.arrived, closed, interval=last.interval))
        _finish(turbines, farms)
        return result

    async def close_overdue(self, farm: str, day: int) -> BatchResults:
        """Before `day` is opened. In a replay at full speed, this does by the farm's time what silence does live.

        A turbine that is known to run late is not silent, and keeps its hour.
        """
        results = BatchResults(BatchResult)
        farms = self.served.farms
        if farm not in farms:
            return results
        turbines = []
        keys = [turbine_key(farm, turbine) for turbine in await self.store.turbines(farm)]
        for key, saved in (await self.store.load(keys)).items():
            windows = _windows(saved)
            if saved.owner is None or windows.late_on >= day - LAG_DAYS:
                continue
            if overdue := windows.close_before((day - LAG_DAYS + 1) * DAY):
                closed = [as_records(overdue, farms[farm])]
                summary = await self.store.summary(saved.owner, key)
                last = decode_arrival(summary) if summary else Arrival(time.time(), windows.clock, open=True)
                result = results[saved.owner]
                turbines.append(_Turbine(key, result, saved, windows, last.arrived, closed, interval=last.interval))
        _finish(turbines, farms)
        return results if any(result.turbines for result in results.values()) else BatchResults(BatchResult)

    def _read(
        self, messages: Sequence[Incoming], farms: Mapping[str, Farm], days: OpenDays, now: float, results: BatchResults
    ) -> list[Arrivals]:
        """Each partition's, up to where it is all but sure to stop."""
        partitions = []
        for partition, own in groupby(messages, lambda message: message.partition):
            arrivals: Arrivals = []
            beyond = Counter[str]()
            for message in own:
                try:
                    record = decode_record(message.key, message.value, farms, self.unlisted.see)
                    if record.time > now + DAY:
                        raise Refusal("future", f"{iso(record.time)} is more than a day after the worker's clock")
                except Refusal as refusal:
                    arrivals.append((message, None, refusal))
                    continue
                key = turbine_key(record.farm, record.turbine)
                key = self.renames.keys.get(key, key)
                arrivals.append((message, key, record))
                if record.farm in days and record.time // DAY > days[record.farm]:
                    beyond[key] += 1
                    if beyond[key] >= CONFIRMATIONS:
                        results[partition].end = message.offset + 1
                        break
            partitions.append(arrivals)
        return partitions

    async def _surplus_turbines(self, stored: Mapping[str, SavedState]) -> set[str]:
        counts: dict[str, int] = {}
        surplus = set()
        for key in [key for key, saved in stored.items() if not saved.state]:
            farm = key.partition("/")[0]
            counts[farm] = (counts.get(farm) or await self.store.turbine_count(farm)) + 1
            if counts[farm] > MAX_TURBINES_PER_FARM:
                surplus.add(key)
        return surplus

    def _window(
        self,
        arrivals: Sequence[Arrivals],
        stored: Mapping[str, SavedState],
        surplus: set[str],
        farms: Mapping[str, Farm],
        days: OpenDays,
        now: float,
        results: BatchResults,
    ) -> None:
        turbines: dict[str, _Turbine] = {}
        for own in arrivals:
            for message, key, record in own:
                result = results[message.partition]
                if isinstance(record, Refusal):
                    result.refuse(message, record)
                elif key is None or key in surplus:
                    detail = f"farm {record.farm!r} has {MAX_TURBINES_PER_FARM} turbines already"
                    result.refuse(message, Refusal("too_many_turbines", detail))
                else:
                    turbine = turbines.get(key) or _Turbine(key, result, stored[key], _windows(stored[key]), now)
                    if stop := self._take(turbine, message, record, farms[record.farm], days.get(record.farm)):
                        result.stop = stop
                        result.end = message.offset
                        break
                    turbines[key] = turbine
                result.counts.append(("records", ""))
        _finish(turbines.values(), farms)

    def _take(self, turbine: _Turbine, message: Incoming, record: Record, farm: Farm, day: int | None) -> Stop | None:
        """Unless the record would move the turbine's clock beyond `day`. One with a wrong date moves nothing."""
        windows = turbine.windows
        after_gap = windows.skips_to(record.time)
        if day is not None and (record.time // DAY > day or windows.held):
            windows = _decode_windows(_encode(windows))
        refused = windows.add(record, _encode(message), self.grace)
        if day is not None:
            if windows is not turbine.windows and (windows.clock or 0) // DAY > max(day, _day_of(turbine.windows)):
                return Stop(offset=message.offset, timestamp=message.timestamp, farm=farm.name, day=_day_of(windows))
            if record.time == windows.clock and record.time // DAY <= day - LAG_DAYS:
                windows.late_on = day
        turbine.windows = windows
        turbine.after_gap |= after_gap
        turbine.interval = interval_of(message)
        if closed := windows.close_due(farm, self.grace):
            turbine.closed.append(as_records(closed, farm))
        for receipt, refusal in refused:
            turbine.result.refuse(_decode_receipt(receipt), refusal)
        return None


def _windows(saved: SavedState) -> Windows:
    return _decode_windows(saved.state) if saved.state else Windows()


def _day_of(windows: Windows) -> int:
    return (windows.clock or 0) // DAY


def _finish(turbines: Iterable[_Turbine], farms: Mapping[str, Farm]) -> None:
    """Add the closed hours and the new states to the results."""
    by_farm = defaultdict[str, list[_Turbine]](list)
    for turbine in turbines:
        by_farm[turbine.key.partition("/")[0]].append(turbine)
    for name in by_farm:
        _add_hours([turbine for turbine in by_farm[name] if turbine.closed], farms[name])
        for turbine in by_farm[name]:
            summary = Arrival(
                arrived=turbine.arrived,
                time=turbine.windows.clock,
                open=bool(turbine.windows.open),
                interval=turbine.interval,
            )
            turbine.result.turbines[turbine.key] = StateUpdate(
                replaces=turbine.saved,
                state=_encode(turbine.windows),
                summary=msgspec.json.encode(summary),
                doubted=turbine.after_gap,
            )


def _add_hours(turbines: Sequence[_Turbine], farm: Farm) -> None:
    resampled = resample_each([Records.joined(turbine.closed) for turbine in turbines], farm)
    for turbine, hours in zip(turbines, resampled, strict=True):
        messages = hour_messages(farm, turbine.key.partition("/")[2], hours)
        turbine.result.outbox.extend(Outgoing("hourly", turbine.key.encode(), message) for message in messages)
