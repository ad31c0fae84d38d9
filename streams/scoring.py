"""The scoring agent's work: `wind.hourly`, masks and events to `wind.health` and `wind.alerts`."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import msgspec

from monitor.fleet import Job, Monitor, Outcome
from monitor.health import Health
from scada.messages import Refusal, turbine_key
from scada.notes import Notes
from streams.farms import ServedFarms
from streams.ledger import Change, Ledger, Outgoing
from streams.messages import HourMessage, Incoming, as_hours, decode_hour
from streams.metrics import Metrics
from streams.notes import NoteStore
from streams.resampling import refuse
from streams.summaries import Condition


@dataclass(frozen=True)
class Scoring:
    ledger: Ledger
    served: ServedFarms
    notes: NoteStore
    metrics: Metrics

    async def __call__(self, messages: Sequence[Incoming]) -> Change:
        change, monitors = Change(), self.served.monitors
        hours = _read(messages, monitors, change)
        states = await self.ledger.states(list(hours))
        notes = dict(zip(hours, await self.notes.about(list(hours)), strict=True))
        # On the event loop, inference would stall Faust's commits and timers.
        await asyncio.to_thread(self._score, hours, states, notes, monitors, change)
        return change

    def _score(
        self,
        hours: Mapping[str, list[HourMessage]],
        states: Mapping[str, bytes],
        notes: Mapping[str, Notes],
        monitors: Mapping[str, Monitor],
        change: Change,
    ) -> None:
        jobs: dict[str, list[Job]] = {}
        for key, own in hours.items():
            farm = monitors[own[0].farm].farm
            jobs.setdefault(farm.name, []).append(Job(own[0].turbine, as_hours(own, farm), notes[key], states.get(key)))
        for name, farm_jobs in jobs.items():
            with self.metrics.scoring_seconds.time():
                outcomes = monitors[name].advance(farm_jobs)
            _report([outcome for outcome in outcomes if len(outcome.health.time)], change)


def _read(
    messages: Sequence[Incoming], monitors: Mapping[str, Monitor], change: Change
) -> dict[str, list[HourMessage]]:
    hours: dict[str, list[HourMessage]] = {}
    for message in messages:
        try:
            hour = decode_hour(message.value or b"")
        except (msgspec.MsgspecError, ValueError, RecursionError) as error:
            refuse(change, message, Refusal("schema", f"not an hour from the resample agent: {error}"))
            continue
        if hour.farm in monitors:
            hours.setdefault(turbine_key(hour.farm, hour.turbine), []).append(hour)
        else:
            refuse(change, message, Refusal("unknown_farm", f"this worker has no model for farm {hour.farm!r}"))
    return hours


def _report(outcomes: Sequence[Outcome], change: Change) -> None:
    if not outcomes:
        return
    senders = [outcome.sender for outcome in outcomes for _ in range(len(outcome.health.time))]
    messages, encode = Health.joined([outcome.health for outcome in outcomes]).messages(senders), msgspec.json.encode
    for outcome in outcomes:
        farm, health = outcome.sender.farm.name, list(islice(messages, len(outcome.health.time)))
        key = turbine_key(farm, outcome.sender.turbine)
        change.outbox += [Outgoing("health", key.encode(), encode(message)) for message in health]
        change.outbox += [Outgoing("alerts", key.encode(), encode(alert), alert.type) for alert in outcome.alerts]
        change.counts += [("hours", farm)] * len(health) + [("alerts", alert.type) for alert in outcome.alerts]
        change.turbines[key] = outcome.state or b"", encode(Condition.of(health[-1]))
