"""The scoring agent's work: `wind.hourly`, masks and events to `wind.health`, `wind.alerts` and `wind.fleet`.

A farm's hours share a partition, so its state is committed with those of its turbines, and so is its trial.
"""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import msgspec

from monitor.engine.monitor import Monitor, Outcome
from monitor.fleet.fleet import Fleet
from monitor.output.health import Health
from scada.messages import Refusal, turbine_key
from scada.operator_notes import Notes
from streams.agents.farm_rounds import Scored, score_farm
from streams.agents.trial import try_beside
from streams.checkpointing.batch_result import BatchResult, BatchResults
from streams.messages.envelopes import Incoming, Outgoing
from streams.messages.hourly import Hour, HourMessage, decode_hour
from streams.metrics.collector import Metrics
from streams.metrics.summaries import Condition, FarmCondition
from streams.redis.checkpoint_store import CheckpointStore, SavedState, StateUpdate, farm_key, trial_key
from streams.redis.note_store import NoteStore
from streams.served_farms import ServedFarms

_encode = msgspec.json.encode


@dataclass(frozen=True)
class _Farm:
    monitor: Monitor
    candidate: Monitor | None
    result: BatchResult  # of its partition
    hours: list[Hour] = field(default_factory=list)  # in the order of their arrival
    candidate_hours: list[Hour] = field(default_factory=list)  # the same, in the candidate's columns

    def add(self, message: HourMessage) -> None:
        self.hours.append(Hour.of(message, self.monitor.farm))
        if self.candidate:
            alike = self.candidate.farm.names == self.monitor.farm.names
            self.candidate_hours.append(self.hours[-1] if alike else Hour.of(message, self.candidate.farm))

    def state_keys(self) -> list[str]:
        name = self.monitor.farm.name
        turbines = list(dict.fromkeys(hour.turbine for hour in self.hours))
        on_trial = [trial_key(name), *(trial_key(name, turbine) for turbine in turbines)] if self.candidate else []
        return [*(turbine_key(name, turbine) for turbine in turbines), farm_key(name), *on_trial]


@dataclass(frozen=True)
class Scoring:
    store: CheckpointStore
    served: ServedFarms
    notes: NoteStore
    metrics: Metrics

    async def __call__(self, messages: Sequence[Incoming]) -> BatchResults:
        results = BatchResults(BatchResult)
        # On the event loop, decoding and inference would stall Faust's timers.
        farms = await asyncio.to_thread(_read, messages, self.served.monitors, self.served.candidates, results)
        saved = await self.store.load([key for farm in farms.values() for key in farm.state_keys()])
        keys = list({turbine_key(name, hour.turbine): None for name, farm in farms.items() for hour in farm.hours})
        notes = dict(zip(keys, await self.notes.about(keys), strict=True))
        await asyncio.to_thread(self._score, farms, saved, notes)
        return results

    def _score(self, farms: Mapping[str, _Farm], saved: Mapping[str, SavedState], notes: Mapping[str, Notes]) -> None:
        for name, farm in farms.items():
            keys = {hour.turbine: turbine_key(name, hour.turbine) for hour in farm.hours}
            own_notes = {turbine: notes[key] for turbine, key in keys.items()}
            states = {turbine: saved[key].state for turbine, key in keys.items()}
            with self.metrics.scoring_seconds.time():
                scored = score_farm(farm.monitor, farm.hours, own_notes, states, saved[farm_key(name)].state)
                self._try_candidate(farm, scored, own_notes, saved)
            _report(list(scored.outcomes.values()), farm.result, saved)
            if scored.fleet and (scored.outcomes or scored.changes):
                _report_farm(farm.monitor, scored.fleet, scored, farm.result, saved[farm_key(name)])

    def _try_candidate(
        self, farm: _Farm, scored: Scored, notes: Mapping[str, Notes], saved: Mapping[str, SavedState]
    ) -> None:
        if not (farm.candidate and scored.outcomes):
            return
        try:
            farm.result.turbines |= try_beside(
                (farm.monitor, farm.candidate), farm.candidate_hours, scored, notes, saved
            )
        except Exception as error:  # whatever is wrong with the candidate, the current model goes on
            self.served.end_trial(farm.candidate, error)


def _read(
    messages: Sequence[Incoming],
    monitors: Mapping[str, Monitor],
    candidates: Mapping[str, Monitor],
    results: BatchResults,
) -> dict[str, _Farm]:
    farms: dict[str, _Farm] = {}
    for message in messages:
        result = results[message.partition]
        try:
            hour = decode_hour(message.value or b"")
        except (msgspec.MsgspecError, ValueError, RecursionError) as error:
            result.refuse(message, Refusal("schema", f"not an hour from the resample agent: {error}"))
            continue
        if hour.farm not in monitors:
            result.refuse(message, Refusal("unknown_farm", f"this worker has no model for farm {hour.farm!r}"))
            continue
        if hour.farm not in farms:
            farms[hour.farm] = _Farm(monitors[hour.farm], candidates.get(hour.farm), result)
        farms[hour.farm].add(hour)
    return farms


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


def _report_farm(monitor: Monitor, fleet: Fleet, scored: Scored, result: BatchResult, saved: SavedState) -> None:
    """A day is closed for good, so the other partitions must first be searched for hours that belong to it."""
    name = monitor.farm.name
    result.outbox += [Outgoing("fleet", name.encode(), _encode(change), "farm") for change in scored.changes]
    summary = _encode(FarmCondition.of(fleet.state, monitor.farm))
    result.turbines[farm_key(name)] = StateUpdate(saved, fleet.encoded(), summary, doubted=scored.closed_a_day)
