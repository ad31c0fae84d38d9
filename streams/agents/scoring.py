"""The scoring agent's work: `wind.hourly`, masks and events to `wind.health`, `wind.alerts` and `wind.fleet`.

A farm's hours share a partition, so its state is committed with those of its turbines.
"""

import asyncio
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import msgspec

from monitor.engine.monitor import Job, Monitor, Outcome
from monitor.engine.rounds import advance_together, joined
from monitor.fleet.fleet import Fleet
from monitor.output.fleet import FarmChange
from monitor.output.health import Health
from scada.messages import Refusal, turbine_key
from scada.operator_notes import Notes
from scada.times import DAY
from streams.checkpointing.batch_result import BatchResult, BatchResults
from streams.messages.envelopes import Incoming, Outgoing
from streams.messages.hourly import Hour, as_hours, decode_hour
from streams.metrics.collector import Metrics
from streams.metrics.summaries import Condition, FarmCondition
from streams.redis.checkpoint_store import CheckpointStore, SavedState, StateUpdate, farm_key
from streams.redis.note_store import NoteStore
from streams.served_farms import ServedFarms

_encode = msgspec.json.encode


@dataclass(frozen=True)
class _Farm:
    monitor: Monitor
    result: BatchResult  # of its partition
    hours: list[Hour]  # in the order of their arrival


@dataclass(frozen=True)
class Scoring:
    store: CheckpointStore
    served: ServedFarms
    notes: NoteStore
    metrics: Metrics

    async def __call__(self, messages: Sequence[Incoming]) -> BatchResults:
        results = BatchResults(BatchResult)
        # On the event loop, decoding and inference would stall Faust's timers.
        farms = await asyncio.to_thread(_read, messages, self.served.monitors, results)
        keys = list({turbine_key(name, hour.turbine): None for name, farm in farms.items() for hour in farm.hours})
        saved = await self.store.load([*keys, *map(farm_key, farms)])
        notes = dict(zip(keys, await self.notes.about(keys), strict=True))
        await asyncio.to_thread(self._score, farms, saved, notes)
        return results

    def _score(self, farms: Mapping[str, _Farm], saved: Mapping[str, SavedState], notes: Mapping[str, Notes]) -> None:
        for name, farm in farms.items():
            monitor = farm.monitor
            fleet = monitor.join.fleet(saved[farm_key(name)].state) if monitor.join else None
            closed_before = fleet.state.closed if fleet else None
            pieces: dict[str, list[Outcome]] = {}
            changes: list[FarmChange] = []
            with self.metrics.scoring_seconds.time():
                for hours in _rounds(farm.hours, fleet, changes):
                    jobs = []
                    for turbine, own in zip(hours, as_hours(hours.values(), monitor.farm), strict=True):
                        key = turbine_key(name, turbine)
                        state = pieces[turbine][-1].state if turbine in pieces else saved[key].state
                        jobs.append(Job(turbine, own, notes[key], state))
                    for outcome in advance_together(monitor, fleet, jobs):
                        if len(outcome.health.time):
                            pieces.setdefault(outcome.sender.turbine, []).append(outcome)
            _report(list(map(joined, pieces.values())), farm.result, saved)
            if fleet and (pieces or changes):
                closed_a_day = fleet.state.closed != closed_before
                _report_farm(monitor, fleet, changes, farm.result, saved[farm_key(name)], closed_a_day=closed_a_day)


def _read(messages: Sequence[Incoming], monitors: Mapping[str, Monitor], results: BatchResults) -> dict[str, _Farm]:
    farms: dict[str, _Farm] = {}
    for message in messages:
        result = results[message.partition]
        try:
            hour = decode_hour(message.value or b"")
        except (msgspec.MsgspecError, ValueError, RecursionError) as error:
            result.refuse(message, Refusal("schema", f"not an hour from the resample agent: {error}"))
            continue
        if monitor := monitors.get(hour.farm):
            farms.setdefault(hour.farm, _Farm(monitor, result, [])).hours.append(Hour.of(hour, monitor.farm))
        else:
            result.refuse(message, Refusal("unknown_farm", f"this worker has no model for farm {hour.farm!r}"))
    return farms


def _rounds(hours: Sequence[Hour], fleet: Fleet | None, changes: list[FarmChange]) -> Iterator[dict[str, list[Hour]]]:
    """By turbine. An hour that closes a day does so once all that came before it have been scored."""
    waiting: dict[str, list[Hour]] = {}
    for hour in hours:
        if fleet and not fleet.is_open_to(day := hour.time // DAY):
            if waiting:
                yield waiting
            waiting = {}
            changes += fleet.reach(day)
        waiting.setdefault(hour.turbine, []).append(hour)
    yield waiting


def _report(outcomes: Sequence[Outcome], result: BatchResult, saved: Mapping[str, SavedState]) -> None:
    if not outcomes:
        return
    senders = [outcome.sender for outcome in outcomes for _ in range(len(outcome.health.time))]
    messages = Health.joined([outcome.health for outcome in outcomes]).messages(senders)
    for outcome in outcomes:
        farm = outcome.sender.farm.name
        health = list(islice(messages, len(outcome.health.time)))
        key = turbine_key(farm, outcome.sender.turbine)
        result.outbox += [Outgoing("health", key.encode(), _encode(message)) for message in health]
        result.outbox += [Outgoing("alerts", key.encode(), _encode(alert), alert.type) for alert in outcome.alerts]
        result.counts += [("hours", farm)] * len(health) + [("alerts", alert.type) for alert in outcome.alerts]
        summary = _encode(Condition.of(health[-1]))
        result.turbines[key] = StateUpdate(replaces=saved[key], state=outcome.state or b"", summary=summary)


def _report_farm(
    monitor: Monitor,
    fleet: Fleet,
    changes: Sequence[FarmChange],
    result: BatchResult,
    saved: SavedState,
    *,
    closed_a_day: bool,
) -> None:
    """A day is closed for good, so the other partitions must first be searched for hours that belong to it."""
    name = monitor.farm.name
    result.outbox += [Outgoing("fleet", name.encode(), _encode(change), "farm") for change in changes]
    summary = _encode(FarmCondition.of(fleet.state, monitor.farm))
    result.turbines[farm_key(name)] = StateUpdate(saved, fleet.encoded(), summary, doubted=closed_a_day)
