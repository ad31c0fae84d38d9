"""The scoring agent's work: `wind.hourly`, notes and status logs to health, alerts, farm-wide changes and production.

A farm's hours share a partition, so its state is committed with those of its turbines, and so are its trial and its
ledger.
"""

import asyncio
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from scada.messages import turbine_key
from scada.operator_notes import Notes
from streams.agents.farm_batch import FarmBatch, read_batch
from streams.agents.farm_rounds import Scored, score_farm
from streams.agents.late.late_logs import LateLogs
from streams.agents.late.ledger import decode_ledger
from streams.agents.late.revising import FarmInHand, Reviser, Revision
from streams.agents.late.withdrawals import Withdrawals
from streams.agents.reports import health_messages
from streams.agents.setting_aside import SettingAside
from streams.agents.trial import try_beside
from streams.checkpointing.batch_result import BatchResult, BatchResults
from streams.checkpointing.polling import PolledCheckpointer
from streams.messages.envelopes import Incoming
from streams.metrics.collector import Metrics
from streams.redis.checkpoint_store import CheckpointStore, SavedState, farm_key, ledger_key
from streams.redis.note_store import NoteStore
from streams.served_farms import ServedFarms
from streams.status.logs import Logs, StatusLogs, with_logs

_NO_NOTES = Notes()


@dataclass(frozen=True)
class Scoring:
    store: CheckpointStore
    served: ServedFarms
    notes: NoteStore
    metrics: Metrics
    reviser: Reviser
    aside: SettingAside
    status: PolledCheckpointer
    logs: StatusLogs
    late_logs: LateLogs
    withdrawals: Withdrawals

    async def __call__(self, messages: Sequence[Incoming]) -> BatchResults:
        await self.status.catch_up()  # so that a log which was published before its records is never missed
        await self.withdrawals.entries.poll()
        results = BatchResults(BatchResult)
        # On the event loop, decoding and inference would stall Faust's timers.
        batches = await asyncio.to_thread(read_batch, messages, self.served.monitors, self.served.candidates, results)
        saved = await self.store.load([key for batch in batches.values() for key in batch.state_keys()])
        keys = [turbine_key(name, turbine) for name, batch in batches.items() for turbine in batch.turbines]
        notes, failed = await self.notes.readable(keys)
        for batch in batches.values():
            logs = await self.logs.of(batch.monitor.model.described, batch.turbines)
            farm, scored = await asyncio.to_thread(self._score, batch, saved, notes, logs)
            await self.withdrawals.note(farm, {own: notes.get(farm.key(own), _NO_NOTES) for own in batch.turbines})
            revision = await self.reviser.revise(farm, scored) if _must_be_revised(farm, scored) else Revision()
            await asyncio.to_thread(_report, farm, scored, revision)
            failed |= {farm.key(own): error for own, error in scored.failed.items() if own not in revision.turbines}
        await self.aside.note(failed, [key for result in results.values() for key in result.turbines])
        return results

    async def poll(self) -> None:
        await self.status.catch_up()
        await self.withdrawals.entries.poll()

    async def is_due(self, partition: int) -> bool:
        """Whether a revision waits there, or has to be asked for."""
        return bool(await self._due_farms(partition))

    async def revise_due(self, partition: int) -> BatchResult:
        """For a partition in which no hour waits."""
        result = BatchResult()
        for name in await self._due_farms(partition):
            saved = await self.store.load([ledger_key(name), farm_key(name)])
            if saved[ledger_key(name)].owner == partition and (monitor := self.served.monitors.get(name)):
                ledger = decode_ledger(saved[ledger_key(name)].state or b"")
                farm = FarmInHand(monitor, ledger, result, saved, {}, saved[farm_key(name)].state)
                logs = await self.logs.of(monitor.model.described, ledger.turbines)
                await asyncio.to_thread(ledger.note_logs, logs, ledger.turbines, time.time())
                await self.withdrawals.note(farm, {})
                if ledger.due and ledger.due.at <= time.time():
                    await self.reviser.revise(farm)
                farm.report.ledger(ledger, farm.snapshots, farm.dropped + ledger.prune())
        await self.aside.note({}, result.turbines)
        return result

    async def _due_farms(self, partition: int) -> list[str]:
        farms = self.served.farms
        times = await self.store.summaries_of(partition, list(map(ledger_key, farms)))
        return [
            name
            for (name, farm), at in zip(farms.items(), times, strict=True)
            if at is not None
            and (
                (at and float(at) <= time.time())
                or await self.late_logs.have_changed(partition, farm)
                or await self.withdrawals.are_new(partition, name)
            )
        ]

    def _score(
        self, batch: FarmBatch, saved: dict[str, SavedState], notes: Mapping[str, Notes], logs: Logs
    ) -> tuple[FarmInHand, Scored]:
        farm, states = batch.take_in_hand(saved, time.time())
        own_notes = {turbine: notes[farm.key(turbine)] for turbine in states if farm.key(turbine) in notes}
        farm.ledger.note_logs(logs, batch.turbines, time.time())
        if logs and (times := [hour.time for hour in batch.hours]):
            own_notes = with_logs(own_notes, logs, min(times), max(times))
        with self.metrics.scoring_seconds.time():
            scored = score_farm(farm.monitor, batch.hours, own_notes, states, farm.fleet_state, farm.snapshots)
            self._try_candidate(batch, scored, own_notes, saved)
        _note_missed(farm, scored, unscored=scored.failed.keys() | (states.keys() - own_notes.keys()))
        farm.production = scored.fleet.production if scored.fleet else []
        if scored.fleet and farm.ledger.due:
            farm.fleet_state = scored.fleet.encoded()
        return farm, scored

    def _try_candidate(
        self, batch: FarmBatch, scored: Scored, notes: Mapping[str, Notes], saved: Mapping[str, SavedState]
    ) -> None:
        if not (batch.candidate and scored.outcomes):
            return
        notes = {turbine: own for turbine, own in notes.items() if turbine not in scored.failed}
        hours = [hour for hour in batch.candidate_hours if hour.turbine in notes]
        try:
            batch.result.turbines |= try_beside((batch.monitor, batch.candidate), hours, scored, notes, saved)
        except Exception as error:  # whatever is wrong with the candidate, the current model goes on
            self.served.end_trial(batch.candidate, error)


def _note_missed(farm: FarmInHand, scored: Scored, unscored: set[str]) -> None:
    """A revision makes up for the hours of a turbine that is set aside. It also replaces a damaged state."""
    for turbine, sent_until in farm.sent_until.items():
        track = farm.ledger.turbines[turbine]
        if turbine in unscored and track.missed_from is None:
            track.missed_from = sent_until
        if track.missed_from is not None and (turbine in unscored or turbine in scored.outcomes):
            farm.ledger.note_missed(turbine, track.missed_from, time.time())
            if turbine not in unscored:
                track.missed_from = None


def _must_be_revised(farm: FarmInHand, scored: Scored) -> bool:
    """No new hour should be judged on a past that is known to be wrong."""
    due = farm.ledger.due
    if not due:
        return False
    now = time.time()
    is_misjudged = not due.changed.keys().isdisjoint(scored.outcomes)
    return bool(due.voids) or now >= due.at or (is_misjudged and now >= farm.ledger.rests_until)


def _report(farm: FarmInHand, scored: Scored, revision: Revision) -> None:
    ledger = farm.ledger
    outcomes = {turbine: own for turbine, own in scored.outcomes.items() if turbine not in revision.turbines}
    for (turbine, outcome), health in zip(outcomes.items(), health_messages(list(outcomes.values())), strict=True):
        alerts = ledger.turbines[turbine].told.note(outcome.alerts)
        farm.report.turbine(outcome.state or b"", health[-1], health, alerts)
    if scored.fleet and farm.monitor.join and (scored.outcomes or scored.changes or scored.closed_a_day):
        fleet = farm.monitor.join.fleet(farm.fleet_state) if revision.turbines else scored.fleet
        changes = [] if revision.has_changes else ledger.told.note(scored.changes)
        farm.report.fleet(fleet, changes, closed_a_day=scored.closed_a_day)
    farm.report_production()
    farm.report.ledger(ledger, farm.snapshots, farm.dropped)
