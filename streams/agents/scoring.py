"""The scoring agent's work: `wind.hourly`, masks and events to `wind.health` and `wind.alerts`."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import msgspec

from monitor.monitor import Job, Monitor, Outcome
from monitor.output.health import Health
from scada.messages import Refusal, turbine_key
from scada.operator_notes import Notes
from streams.checkpointing.batch_result import BatchResult, BatchResults
from streams.messages.envelopes import Incoming, Outgoing
from streams.messages.hourly import HourMessage, as_hours, decode_hour
from streams.metrics.collector import Metrics
from streams.metrics.summaries import Condition
from streams.redis.checkpoint_store import CheckpointStore, SavedState, StateUpdate
from streams.redis.note_store import NoteStore
from streams.served_farms import ServedFarms


@dataclass(frozen=True)
class _Turbine:
    result: BatchResult  # of its partition
    hours: list[HourMessage]


@dataclass(frozen=True)
class Scoring:
    store: CheckpointStore
    served: ServedFarms
    notes: NoteStore
    metrics: Metrics

    async def __call__(self, messages: Sequence[Incoming]) -> BatchResults:
        results = BatchResults(BatchResult)
        monitors = self.served.monitors
        # On the event loop, decoding and inference would stall Faust's timers.
        turbines = await asyncio.to_thread(_read, messages, monitors, results)
        saved = await self.store.load(list(turbines))
        notes = dict(zip(turbines, await self.notes.about(list(turbines)), strict=True))
        await asyncio.to_thread(self._score, turbines, saved, notes, monitors)
        return results

    def _score(
        self,
        turbines: Mapping[str, _Turbine],
        saved: Mapping[str, SavedState],
        notes: Mapping[str, Notes],
        monitors: Mapping[str, Monitor],
    ) -> None:
        jobs: dict[str, list[Job]] = {}
        for key, turbine in turbines.items():
            first = turbine.hours[0]
            farm = monitors[first.farm].farm
            job = Job(first.turbine, as_hours(turbine.hours, farm), notes[key], saved[key].state)
            jobs.setdefault(farm.name, []).append(job)
        for name, farm_jobs in jobs.items():
            with self.metrics.scoring_seconds.time():
                outcomes = monitors[name].advance(farm_jobs)
            _report([outcome for outcome in outcomes if len(outcome.health.time)], turbines, saved)


def _read(messages: Sequence[Incoming], monitors: Mapping[str, Monitor], results: BatchResults) -> dict[str, _Turbine]:
    turbines: dict[str, _Turbine] = {}
    for message in messages:
        result = results[message.partition]
        try:
            hour = decode_hour(message.value or b"")
        except (msgspec.MsgspecError, ValueError, RecursionError) as error:
            result.refuse(message, Refusal("schema", f"not an hour from the resample agent: {error}"))
            continue
        if hour.farm in monitors:
            turbines.setdefault(turbine_key(hour.farm, hour.turbine), _Turbine(result, [])).hours.append(hour)
        else:
            result.refuse(message, Refusal("unknown_farm", f"this worker has no model for farm {hour.farm!r}"))
    return turbines


def _report(outcomes: Sequence[Outcome], turbines: Mapping[str, _Turbine], saved: Mapping[str, SavedState]) -> None:
    if not outcomes:
        return
    senders = [outcome.sender for outcome in outcomes for _ in range(len(outcome.health.time))]
    messages = Health.joined([outcome.health for outcome in outcomes]).messages(senders)
    encode = msgspec.json.encode
    for outcome in outcomes:
        farm = outcome.sender.farm.name
        health = list(islice(messages, len(outcome.health.time)))
        key = turbine_key(farm, outcome.sender.turbine)
        result = turbines[key].result
        result.outbox += [Outgoing("health", key.encode(), encode(message)) for message in health]
        result.outbox += [Outgoing("alerts", key.encode(), encode(alert), alert.type) for alert in outcome.alerts]
        result.counts += [("hours", farm)] * len(health) + [("alerts", alert.type) for alert in outcome.alerts]
        summary = encode(Condition.of(health[-1]))
        result.turbines[key] = StateUpdate(replaces=saved[key], state=outcome.state or b"", summary=summary)
