"""A revision: scores a farm's hours again from a base, so that it stands as in a backtest of the same records.

If a day that has changed is closed, the fleet reference changes too, and so the whole farm is scored again. Otherwise
only the turbines whose hours have changed are.
"""

import asyncio
import logging
import time
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from monitor.engine.monitor import Monitor
from monitor.fleet.state import FleetState, decode_fleet
from monitor.output.alerts import Alarm, Alert, Sender
from monitor.output.health import HealthMessage
from monitor.output.production import ProductionMessage
from monitor.state.stored import decode_state
from scada.errors import InputError
from scada.messages import turbine_key
from scada.times import DAY, iso
from streams.agents.farm_rounds import Scored
from streams.agents.late.ledger import Base, Due, Ledger
from streams.agents.late.news import Revised, news_of_farm, news_of_turbine
from streams.agents.late.past_hours import HoursLost, PastHours
from streams.agents.late.replay import Replay
from streams.agents.late.snapshots import FLEET, Snapshots
from streams.agents.late.told_production import Recount, day_of
from streams.agents.reports import Report, health_messages, outgoing_health
from streams.checkpointing.batch_result import BatchResult
from streams.checkpointing.checkpoint import STEP_TURBINES
from streams.kafka.client import KafkaClient
from streams.metrics.readiness import OUTAGES
from streams.redis.checkpoint_store import CheckpointStore, SavedState, farm_key, trial_restart
from streams.redis.note_store import NoteStore
from streams.redis.turbine_states import alarms_in
from streams.status.logs import StatusLogs, with_logs

# New hours wait while a revision runs. After one that takes longer than this, the next waits four times the excess.
_HARMLESS_SECONDS = 5
log = logging.getLogger("windwarden")


@dataclass
class FarmInHand:
    """A farm between the scoring of a batch, which may be empty, and its commit."""

    monitor: Monitor
    ledger: Ledger
    result: BatchResult
    saved: dict[str, SavedState]
    sent_until: dict[str, int]  # by turbine: its newest hour before the batch, if the batch has any of its hours
    fleet_state: bytes | None  # after the batch
    snapshots: Snapshots = field(default_factory=Snapshots)
    dropped: list[Base] = field(default_factory=list)
    production: list[ProductionMessage] = field(default_factory=list)  # of the days that the batch has closed; unsent

    @property
    def report(self) -> Report:
        return Report(self.monitor.farm, self.result, self.saved)

    def key(self, turbine: str) -> str:
        return turbine_key(self.monitor.farm.name, turbine)

    async def snapshots_at(self, store: CheckpointStore, base: Base, names: list[str]) -> dict[str, bytes]:
        """Of those that have one, in Redis or from this batch."""
        stored = await store.snapshots(self.monitor.farm.name, base.day, names) if names else {}
        fresh = self.snapshots.taken.get(base.day, {})
        return stored | {name: fresh[name] for name in names if name in fresh}

    def report_production(self) -> None:
        self.report.production(self.ledger.production.note(self.production, self.ledger.mark))
        self.production = []


@dataclass(frozen=True)
class Revision:
    turbines: frozenset[str] = frozenset()  # that it has reported on
    has_changes: bool = False  # whether it has reported the farm-wide changes


@dataclass(frozen=True)
class Reviser:
    topic: str
    store: CheckpointStore
    kafka: KafkaClient
    notes: NoteStore
    logs: StatusLogs

    async def revise(self, farm: FarmInHand, scored: Scored | None = None) -> Revision:
        """Adds to the farm's result. The health of past hours is sent at once, since it could be too much for Redis.

        `scored` is the batch in hand. For the turbines that it scores again, the revision reports that batch too.
        """
        ledger = farm.ledger
        name = farm.monitor.farm.name
        due, ledger.due = ledger.due, None
        if not due or not (base := ledger.base_for(due.earliest)):
            return Revision()
        began = time.monotonic()
        what = "late records" if due.is_for_records else "changes to past hours by a withdrawal"
        try:
            replay, whole = await self._start(farm, due, base)
            await self._run(replay, ledger, base)
        except HoursLost as error:
            log.error("%s: %s from %s do not count, as %s", name, what, iso(due.earliest), error)
            return Revision()
        except (*OUTAGES, InputError):
            raise
        except Exception:  # new hours must go on being scored
            log.exception("%s: %s from %s could not be scored", name, what, iso(due.earliest))
            ledger.put_off(due, time.time())
            return Revision()
        if scored:
            await asyncio.to_thread(replay.begin_with, scored, base)
        await self._finish(farm, replay, whole=whole)
        if whole and replay.fleet:
            await asyncio.to_thread(_report_recount, farm, replay, replay.fleet.state, base)
        seconds = time.monotonic() - began
        ledger.rests_until = time.time() + 4 * max(0, seconds - _HARMLESS_SECONDS)
        count = len(replay.turbines)
        log.info("%s: scored %d turbines again for changes from %s, in %.1f s", name, count, iso(due.earliest), seconds)
        return Revision(frozenset(replay.turbines), has_changes=whole and bool(replay.fleet))

    async def _run(self, replay: Replay, ledger: Ledger, base: Base) -> None:
        if not replay.states:
            return
        with PastHours(replay.monitor.farm, replay.states) as past:
            await past.read(self.kafka, self.topic, ledger, base)
            days = past.days()
            while hours := await asyncio.to_thread(next, days, None):
                if revised := await asyncio.to_thread(replay.take, hours):
                    await self.kafka.send(revised)

    async def _start(self, farm: FarmInHand, due: Due, base: Base) -> tuple[Replay, bool]:
        ledger, monitor = farm.ledger, farm.monitor
        fleet = monitor.join.fleet(farm.fleet_state) if monitor.join else None
        closed = fleet.state.closed if fleet else None
        origin = (await farm.snapshots_at(self.store, base, [FLEET])).get(FLEET) if base.day else b""
        whole = closed is not None and due.earliest // DAY <= closed and origin is not None
        whole &= len(ledger.turbines) <= STEP_TURBINES or bool(due.voids)
        turbines = list(due.changed)
        if whole:
            turbines = [name for name, track in ledger.turbines.items() if track.newest >= base.day * DAY]
        states: dict[str, bytes | None] = dict(await farm.snapshots_at(self.store, base, turbines))
        for turbine in due.changed.keys() - states.keys():
            log.error("%s: its late records do not count, as no earlier state of it is kept", farm.key(turbine))
        keys = {farm.key(turbine): turbine for turbine in states}
        farm.saved |= await self.store.load([key for key in keys if key not in farm.saved])
        notes = {keys[key]: own for key, own in (await self.notes.readable(list(keys)))[0].items()}
        logs = await self.logs.of(monitor.model.described, notes)
        notes = await asyncio.to_thread(with_logs, notes, logs, base.day * DAY, ledger.newest)
        if fleet and not whole:
            fleet.forget(notes, since_day=base.day)
            origin = fleet.encoded()
        later = Snapshots([own.day for own in ledger.bases if own.day > base.day])
        sent_until = {turbine: farm.sent_until.get(turbine, ledger.turbines[turbine].newest) for turbine in states}
        return Replay(monitor, due, notes, states, sent_until, origin or None, later), whole

    async def _finish(self, farm: FarmInHand, replay: Replay, *, whole: bool) -> None:
        ledger, monitor = farm.ledger, farm.monitor
        name = monitor.farm.name
        for turbine, error in replay.failed.items():
            log.error("%s could not be scored again", farm.key(turbine), exc_info=error)
        lasts = health_messages([own.last for own in replay.turbines.values()])
        for (turbine, own), [last] in zip(replay.turbines.items(), lasts, strict=True):
            track = ledger.turbines[turbine]
            track.newest = int(own.last.health.time[0])
            track.missed_from = None
            state = own.last.state or b""
            withdrawn_at = replay.sent_until[turbine] if turbine in replay.due.withdrawn else None
            revised = Revised(own.last.sender, track.newest, ledger.mark, replay.due.now_that(turbine), withdrawn_at)
            news = news_of_turbine(track.told, own.alerts, state, revised)
            moved = await self._carry_answers_over(farm, last, _ended_after(replay.sent_until[turbine], own.alerts))
            if moved or withdrawn_at or any(isinstance(alert, Alarm) for alert in news):
                farm.result.writes.append(trial_restart(name, turbine))  # the candidate has not seen what caused it
                if not own.unsent and turbine not in replay.due.changed:
                    farm.result.outbox += outgoing_health(farm.key(turbine), [replay.marked(last)])
            farm.report.turbine(state, last, own.unsent, news)
        for day, taken in replay.snapshots.taken.items():
            farm.snapshots.taken[day] |= {who: state for who, state in taken.items() if who not in replay.failed}
        farm.dropped += ledger.settle_time()
        if replay.due.voids:
            farm.result.writes.append(trial_restart(name))
        if replay.fleet:
            sender = Sender(monitor.farm, "", monitor.model.id)
            revised = Revised(sender, ledger.newest, ledger.mark, replay.due.now_that())
            changes = news_of_farm(ledger.told, replay.changes, replay.fleet.state.stages, revised) if whole else []
            farm.report.fleet(replay.fleet, changes, closed_a_day=False)
            farm.fleet_state = replay.fleet_state

    async def _carry_answers_over(self, farm: FarmInHand, last: HealthMessage, ended: Collection[str]) -> bool:
        """An alarm is known by its start, but keeps its answers if that moves. Returns whether one has.

        The alarms of the `ended` components were ended by the batch in hand, so whichever is open now is a new one.
        """
        starts = _starts(farm.saved[farm.key(last.turbine)].state)
        before = {name: since for name, since in starts.items() if name not in ended}
        now = {name: int(own.since.timestamp()) for name, own in last.components.items() if own.since}
        moved = {(name, before[name]): since for name, since in now.items() if before.get(name, since) != since}
        if moved:
            await self.notes.follow_moved_alarms(last.farm, last.turbine, moved)
        return bool(moved)


def _report_recount(farm: FarmInHand, replay: Replay, fleet: FleetState, base: Base) -> None:
    """The replay has closed the days from its base on, and so replaces what the batch has made of them."""
    farm.production = [message for message in farm.production if day_of(message) < base.day]
    farm.report_production()
    before = farm.saved[farm_key(farm.monitor.farm.name)].state
    recount = Recount(
        senders={turbine: own.last.sender for turbine, own in replay.turbines.items()},
        messages=replay.production,
        books=fleet.production.books,
        voids=replay.due.voids,
        closed_before=(decode_fleet(before).closed if before else None) or 0,
        closed=fleet.closed or 0,
        mark=farm.ledger.mark,
        now_that=replay.due.now_that(),
    )
    farm.report.production(farm.ledger.production.news_of(recount))


def _ended_after(hour: int, alerts: Iterable[Alert]) -> set[str]:
    """The components whose alarm has ended after that hour."""
    alarms = [alert for alert in alerts if isinstance(alert, Alarm)]
    return {alarm.component for alarm in alarms if alarm.stage == "normal" and alarm.time.timestamp() > hour}


def _starts(state: bytes | None) -> Mapping[str, int]:
    """Of the open alarms."""
    try:
        stored = decode_state(state or b"")
    except Exception:  # the turbine is new, or this revision replaces a damaged state
        return {}
    return {component: since for component, (since, _) in alarms_in(stored).items()}
