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
from streams.checkpointing.batch_result import BatchResult, BatchResults
from streams.messages.envelopes import Incoming, Outgoing
from streams.messages.hourly import hour_messages
from streams.metrics.summaries import Arrival, decode_arrival
from streams.redis.checkpoint_store import CheckpointStore, SavedState, StateUpdate
from streams.served_farms import ServedFarms

MAX_TURBINES_PER_FARM = 5000

_decode_windows = msgspec.msgpack.Decoder(Windows).decode
_decode_receipt = msgspec.msgpack.Decoder(Incoming).decode

Arrivals = dict[str, list[tuple[Incoming, Record]]]  # by `farm/turbine`


@dataclass(frozen=True)
class _Turbine:
    """After it has taken its records."""

    key: str
    result: BatchResult  # of its partition
    saved: SavedState
    windows: Windows
    closed: dict[int, Values]
    arrived: float
    after_gap: bool = False


@dataclass(frozen=True)
class Resampling:
    store: CheckpointStore
    served: ServedFarms
    grace: int

    async def __call__(self, messages: Sequence[Incoming]) -> BatchResults:
        results = BatchResults(BatchResult)
        farms = self.served.farms
        now = time.time()
        arrivals = await asyncio.to_thread(_read, messages, farms, now, results)
        stored = await self.store.load(list(arrivals))
        await self._limit_turbines(arrivals, stored, results)
        await asyncio.to_thread(self._window, arrivals, stored, farms, now, results)
        return results

    async def close_silent(self, partition: int, silent_since: float) -> BatchResult:
        """Close the hours of turbines from which nothing has arrived since then."""
        result = BatchResult()
        farms = self.served.farms
        turbines = defaultdict[str, list[_Turbine]](list)
        summaries = {key: decode_arrival(raw) for key, raw in (await self.store.summaries(partition)).items()}
        silent = [key for key, last in summaries.items() if last.open and last.arrived < silent_since]
        for key, saved in (await self.store.load(silent)).items():
            if saved.state and saved.owner in (partition, None):  # it may have moved just now
                windows = _decode_windows(saved.state)
                turbine = _Turbine(
                    key, result, saved, windows, closed=windows.close_all(), arrived=summaries[key].arrived
                )
                turbines[key.partition("/")[0]].append(turbine)
        for name in turbines.keys() & farms.keys():
            _finish(turbines[name], farms[name])
        return result

    async def _limit_turbines(
        self, arrivals: Arrivals, stored: Mapping[str, SavedState], results: BatchResults
    ) -> None:
        counts: dict[str, int] = {}
        for key in [key for key in arrivals if not stored[key].state]:
            farm = key.partition("/")[0]
            counts[farm] = (counts.get(farm) or await self.store.turbine_count(farm)) + 1
            if counts[farm] > MAX_TURBINES_PER_FARM:
                refusal = Refusal("too_many_turbines", f"farm {farm!r} has {MAX_TURBINES_PER_FARM} turbines already")
                for message, _ in arrivals.pop(key):
                    results[message.partition].refuse(message, refusal)

    def _window(
        self,
        arrivals: Arrivals,
        stored: Mapping[str, SavedState],
        farms: Mapping[str, Farm],
        now: float,
        results: BatchResults,
    ) -> None:
        turbines = defaultdict[str, list[_Turbine]](list)
        for key, records in arrivals.items():
            saved = stored[key]
            windows = _decode_windows(saved.state) if saved.state else Windows()
            first_message, first_record = records[0]
            result = results[first_message.partition]
            farm = farms[first_record.farm]
            closed: dict[int, Values] = {}
            after_gap = False
            for message, record in records:
                after_gap = after_gap or windows.skips_to(record.time)
                for receipt, refusal in windows.add(record, msgspec.msgpack.encode(message), self.grace):
                    result.refuse(_decode_receipt(receipt), refusal)
                closed |= windows.close_due(farm, self.grace)
            turbines[farm.name].append(_Turbine(key, result, saved, windows, closed, arrived=now, after_gap=after_gap))
        for name, own in turbines.items():
            _finish(own, farms[name])


def _read(messages: Sequence[Incoming], farms: Mapping[str, Farm], now: float, results: BatchResults) -> Arrivals:
    arrivals: Arrivals = {}
    for message in messages:
        results[message.partition].counts.append(("records", ""))
        try:
            record = decode_record(message.key, message.value, farms)
            if record.time > now + DAY:
                raise Refusal("future", f"{iso(record.time)} is more than a day after the worker's clock")
        except Refusal as refusal:
            results[message.partition].refuse(message, refusal)
        else:
            arrivals.setdefault(turbine_key(record.farm, record.turbine), []).append((message, record))
    return arrivals


def _finish(turbines: Sequence[_Turbine], farm: Farm) -> None:
    """Add the closed hours and the new states to the results."""
    closing = [turbine for turbine in turbines if turbine.closed]
    for turbine, hours in zip(closing, resample_each([as_records(t.closed, farm) for t in closing], farm), strict=True):
        messages = hour_messages(farm, turbine.key.partition("/")[2], hours)
        turbine.result.outbox.extend(Outgoing("hourly", turbine.key.encode(), message) for message in messages)
    for turbine in turbines:
        summary = Arrival(arrived=turbine.arrived, time=turbine.windows.clock, open=bool(turbine.windows.open))
        turbine.result.turbines[turbine.key] = StateUpdate(
            replaces=turbine.saved,
            state=msgspec.msgpack.encode(turbine.windows),
            summary=msgspec.json.encode(summary),
            after_gap=turbine.after_gap,
        )
