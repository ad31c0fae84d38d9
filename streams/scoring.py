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
from streams.change import Change, Changes, Saved, Update
from streams.farms import ServedFarms
from streams.hourly import HourMessage, as_hours, decode_hour
from streams.ledger import Ledger
from streams.messages import Incoming, Outgoing
from streams.metrics import Metrics
from streams.notes import NoteStore
from streams.summaries import Condition


@dataclass(frozen=True)
class _Turbine:
    change: Change  # of its partition
    hours: list[HourMessage]


@dataclass(frozen=True)
class Scoring:
    ledger: Ledger
    served: ServedFarms
    notes: NoteStore
    metrics: Metrics

    async def __call__(self, messages: Sequence[Incoming]) -> Changes:
        changes, monitors = Changes(Change), self.served.monitors
        # On the event loop, decoding and inference would stall Faust's timers.
        turbines = await asyncio.to_thread(_read, messages, monitors, changes)
        saved = await self.ledger.load(list(turbines))
        notes = dict(zip(turbines, await self.notes.about(list(turbines)), strict=True))
        await asyncio.to_thread(self._score, turbines, saved, notes, monitors)
        return changes

    def _score(
        self,
        turbines: Mapping[str, _Turbine],
        saved: Mapping[str, Saved],
        notes: Mapping[str, Notes],
        monitors: Mapping[str, Monitor],
    ) -> None:
        jobs: dict[str, list[Job]] = {}
        for key, turbine in turbines.items():
            farm, name = monitors[turbine.hours[0].farm].farm, turbine.hours[0].turbine
            job = Job(name, as_hours(turbine.hours, farm), notes[key], saved[key].state)
            jobs.setdefault(farm.name, []).append(job)
        for name, farm_jobs in jobs.items():
            with self.metrics.scoring_seconds.time():
                outcomes = monitors[name].advance(farm_jobs)
            _report([outcome for outcome in outcomes if len(outcome.health.time)], turbines, saved)


def _read(messages: Sequence[Incoming], monitors: Mapping[str, Monitor], changes: Changes) -> dict[str, _Turbine]:
    turbines: dict[str, _Turbine] = {}
    for message in messages:
        change = changes[message.partition]
        try:
            hour = decode_hour(message.value or b"")
        except (msgspec.MsgspecError, ValueError, RecursionError) as error:
            change.refuse(message, Refusal("schema", f"not an hour from the resample agent: {error}"))
            continue
        if hour.farm in monitors:
            turbines.setdefault(turbine_key(hour.farm, hour.turbine), _Turbine(change, [])).hours.append(hour)
        else:
            change.refuse(message, Refusal("unknown_farm", f"this worker has no model for farm {hour.farm!r}"))
    return turbines


def _report(outcomes: Sequence[Outcome], turbines: Mapping[str, _Turbine], saved: Mapping[str, Saved]) -> None:
    if not outcomes:
        return
    senders = [outcome.sender for outcome in outcomes for _ in range(len(outcome.health.time))]
    messages, encode = Health.joined([outcome.health for outcome in outcomes]).messages(senders), msgspec.json.encode
    for outcome in outcomes:
        farm, health = outcome.sender.farm.name, list(islice(messages, len(outcome.health.time)))
        key = turbine_key(farm, outcome.sender.turbine)
        change = turbines[key].change
        change.outbox += [Outgoing("health", key.encode(), encode(message)) for message in health]
        change.outbox += [Outgoing("alerts", key.encode(), encode(alert), alert.type) for alert in outcome.alerts]
        change.counts += [("hours", farm)] * len(health) + [("alerts", alert.type) for alert in outcome.alerts]
        change.turbines[key] = Update(saved[key], outcome.state or b"", encode(Condition.of(health[-1])))
