"""Takes alerts from the topics to one receiver's outbox, and moves the receiver's place past those that are done."""

import asyncio
import logging
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

import msgspec
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from monitor.base.reference import LAG_DAYS
from monitor.output.alerts import STAGES, Alarm, Alert, Concentration, SensorAlert, Stage, message_id
from monitor.output.fleet import FarmChange
from monitor.output.production import Day, Finding, ProductionMessage
from scada.times import DAY
from streams.kafka import connections
from streams.kafka.topics import ensure_optional_topics, ensure_topics
from streams.notifying.memory import Memory, Place
from streams.notifying.notices import FINDING_STAGE, Tellable, is_ending, notice_of, subject_of
from streams.notifying.operators_notes import OperatorsNotes
from streams.notifying.outbox import Outbox
from streams.notifying.place import Offsets, Start, member_of, moved
from streams.notifying.receivers import Receiver
from streams.notifying.wording import Notice
from streams.settings import Services, TopicKind

_CHECK_SECONDS = 15
_REMEMBERED_IDS = 2000
_MOST_WAITING = 20_000
# History has been scored again once no alert of it has come for this long. Each turbine's day brings one.
_HISTORY_QUIET_SECONDS = 30
# A message of wind.production bears the start of its day, and comes up to this much later.
_CLOSING_SECONDS = (LAG_DAYS + 1) * DAY
_decode = msgspec.json.Decoder(Alert | FarmChange | ProductionMessage).decode
log = logging.getLogger("windwarden")


@dataclass(frozen=True, kw_only=True)
class NotifyOptions:
    stage: Stage  # the lowest that is sent
    also: Collection[str]  # of `sensors` and `endings`
    dashboard: str
    after_restore: bool
    idle_seconds: float | None  # to end after


@dataclass(frozen=True)
class _Undone:
    offsets: Offsets  # the place stays at or before these
    alert: Tellable | None


class Relay:
    def __init__(
        self,
        services: Services,
        receiver: Receiver,
        options: NotifyOptions,
        *,
        memory: Memory,
        notes: OperatorsNotes,
        count_sent: Callable[[], None],
    ) -> None:
        self.outbox = Outbox(receiver, options.dashboard, self._unsettled, memory.save)
        self.told = memory.state.receivers[receiver.identity]
        self._services, self._options, self._receiver = services, options, receiver
        self._state, self._notes, self._count_sent = memory.state, notes, count_sent
        self._undone: dict[str, _Undone] = {}  # by id
        self._history: dict[str, Tellable] = {}  # by subject: its last alert so far, unless that ended it
        self._history_came = 0.0

    async def read(self, begun: Callable[[], None]) -> None:
        """Until Kafka fails, or nothing has happened for `idle_seconds`. The outbox outlives this."""
        group = f"{self._services.prefix}.notify.{self._receiver.identity}"
        async with member_of(self._services, group, self.told.place) as (consumer, start):
            self._begin(start)
            log.info(
                "sending %s and above to receiver %s, as group %s", self._options.stage, self._receiver.name, group
            )
            begun()
            read = {where: max(offset, start.oldest[where]) for where, offset in start.offsets.items()}
            committed = dict(start.offsets)
            active = checked = time.monotonic()
            while time.monotonic() - active < (self._options.idle_seconds or float("inf")):
                fetched = await self._fetch(consumer)
                # A partition that has gone to another notifier is no longer ours to commit.
                if owned := consumer.assignment():
                    read = {where: offset for where, offset in (read | fetched).items() if where in owned}
                    committed |= await self._commit(consumer, read, committed)
                if fetched or self._undone or not owned:
                    active = time.monotonic()
                if time.monotonic() - checked > _CHECK_SECONDS:
                    await self._check_kafka(start.awaited)
                    checked = time.monotonic()

    def _begin(self, start: Start) -> None:
        state, former = self._state, self.told.place
        if former and former.cluster != start.cluster:
            state.expect_history()
            self._undone = {key: _Undone({}, own.alert) for key, own in self._undone.items()}
        elif self._options.after_restore and not state.restored:
            state.expect_history()
        elif state.began is None and start.is_empty:
            state.began = time.time()
        self.told.place = moved(Place(start.cluster, {}), start.offsets)
        if skipped := {where: offset for where, offset in start.offsets.items() if offset < start.oldest[where]}:
            self._tell_of_skipped(skipped, sum(start.oldest[where] - offset for where, offset in skipped.items()))

    def _tell_of_skipped(self, offsets: Offsets, count: int) -> None:
        topics = " and ".join(sorted({where.topic for where in offsets}))
        notice = Notice(
            id=message_id("skipped", *(f"{where} {offset}" for where, offset in sorted(offsets.items()))),
            stage="warning",
            label="PROBLEM",
            subject="alarms may have been missed",
            time=datetime.now(UTC),
            text=f"Kafka deleted {count} messages of {topics} before the notifier read them. Check the open alarms.",
            link=self._options.dashboard,
        )
        if self._is_new(notice.id):
            log.error("receiver %s: %s", self._receiver.name, notice.text)
            self._undone[notice.id] = _Undone(offsets, None)
            self.outbox.add(notice, partial(self._done, notice.id))

    async def _fetch(self, consumer: AIOKafkaConsumer) -> Offsets:
        """Returns the offsets after what it has read."""
        if len(self.outbox) >= _MOST_WAITING:
            await asyncio.sleep(1)
            return {}
        batches = await consumer.getmany(timeout_ms=250, max_records=2000)
        if batches and self._state.began and not self._state.restored:
            self._state.restored |= await self._notes.show_a_restore(self._state.began)
        for where, batch in batches.items():
            for message in batch:
                self._take(where, message)
        if time.monotonic() - self._history_came >= _HISTORY_QUIET_SECONDS:
            while self._history:
                self._post(self._history.popitem()[1])
        return {where: batch[-1].offset + 1 for where, batch in batches.items()}

    def _take(self, where: TopicPartition, message: ConsumerRecord) -> None:
        try:
            alert = _decode(message.value or b"")
        except (msgspec.MsgspecError, ValueError) as error:
            log.warning("skipped offset %d of %s: %s", message.offset, message.topic, error)
            return
        delay = _CLOSING_SECONDS if isinstance(alert, Day | Finding) else 0
        if is_history := alert.time.timestamp() + delay < self._history_before:
            self._history_came = time.monotonic()
        if isinstance(alert, Concentration | Day) or alert.id in self._undone:
            return
        subject = subject_of(alert)
        if overtaken := self._history.pop(subject, None):
            del self._undone[overtaken.id]
        is_wanted = self._is_wanted(alert, subject, is_history=is_history)
        if is_ending(alert):
            self.told.alarms.discard(subject)
        if not (is_wanted and self._is_new(alert.id)):
            return
        self._undone[alert.id] = _Undone({where: message.offset}, alert)
        if is_history:
            self._history[subject] = alert
        else:
            self._post(alert)

    def _is_wanted(self, alert: Tellable, subject: str, *, is_history: bool) -> bool:
        also, lowest = self._options.also, STAGES.index(self._options.stage)
        if is_history and is_ending(alert):
            return False
        if isinstance(alert, Finding):
            return STAGES.index(FINDING_STAGE) >= lowest
        if isinstance(alert, SensorAlert):
            return "sensors" in also
        if is_ending(alert):
            return "endings" in also and (subject in self.told.alarms or STAGES.index(alert.previous_stage) >= lowest)
        return STAGES.index(alert.stage) >= lowest

    def _is_new(self, notice_id: str) -> bool:
        return notice_id not in self._undone and notice_id not in self.told.sent

    @property
    def _history_before(self) -> float:
        return (self._state.began or 0) if self._state.restored else 0

    def _post(self, alert: Tellable) -> None:
        if isinstance(alert, Alarm | FarmChange) and not is_ending(alert):
            self.told.alarms.add(subject_of(alert))
        self.outbox.add(notice_of(alert, self._options.dashboard), partial(self._done, alert.id))

    def _done(self, notice_id: str, was_sent: bool) -> None:
        if self._undone.pop(notice_id).alert and was_sent:
            self._count_sent()
        self.told.sent.append(notice_id)
        del self.told.sent[:-_REMEMBERED_IDS]

    async def _unsettled(self, notices: list[Notice]) -> list[Notice]:
        """Somebody may shelve an alarm while its receiver is down."""
        alerts = (self._undone[notice.id].alert for notice in notices if notice.id in self._undone)
        alarms = [alert for alert in alerts if isinstance(alert, Alarm) and not is_ending(alert)]
        settled = await self._notes.settled(alarms, self._history_before)
        return [notice for notice in notices if notice.id not in settled]

    async def _commit(self, consumer: AIOKafkaConsumer, read: Offsets, committed: Offsets) -> Offsets:
        offsets = dict(read)
        for undone in self._undone.values():
            offsets |= {where: min(offset, offsets[where]) for where, offset in undone.offsets.items() if where in read}
        if changed := {where: offset for where, offset in offsets.items() if offset != committed.get(where)}:
            await consumer.commit(changed)
            self.told.place = self.told.place and moved(self.told.place, changed)
        return changed

    async def _check_kafka(self, awaited: Sequence[TopicKind]) -> None:
        """A consumer waits through an outage without a word, and would keep its offsets in a new cluster."""
        async with asyncio.timeout(3 * connections.ANSWER_SECONDS), connections.admin(self._services) as admin:
            await ensure_topics(admin, self._services, ["alerts"])
            cluster = (await admin.describe_cluster())["cluster_id"]
            allowed, _ = await ensure_optional_topics(admin, self._services, awaited)
        if allowed:
            raise connections.TopicProblem(f"starting again to read {' and '.join(allowed)} too")
        if self.told.place and cluster != self.told.place.cluster:
            raise connections.TopicProblem("the cluster is a new one")
