"""Sends alarms to each receiver. One that is down holds up no other, and misses nothing.

A receiver's place moves only once its message has arrived. So a kill between the two sends that message again.
"""

import asyncio
import logging
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import msgspec
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from prometheus_client import CollectorRegistry, Counter, Gauge
from redis.exceptions import RedisError

from monitor.output.alerts import STAGES, Alarm, Alert, Stage
from monitor.output.fleet import FarmChange
from scada.handling import standing
from scada.messages import turbine_key
from streams.kafka import connections
from streams.kafka.topics import ensure_topics
from streams.metrics.readiness import Readiness, pauses
from streams.notifying.place import member_of
from streams.notifying.receivers import Receiver
from streams.notifying.wording import Notice, compose
from streams.redis.connection import connect
from streams.redis.note_store import NoteStore
from streams.settings import Services

# A burst is over when no alarm has come for the first time, and at the latest after the second.
_QUIET_SECONDS = 3
_BURST_SECONDS = 30
_MESSAGES_FOR_A_BURST = 5
_LONGEST_PAUSE_SECONDS = 60
_CHECK_SECONDS = 15
_REMEMBERED_IDS = 10_000
_decode = msgspec.json.Decoder(Alert | FarmChange).decode
log = logging.getLogger("windwarden")


@dataclass(frozen=True, kw_only=True)
class NotifyOptions:
    stage: Stage  # the lowest that is sent
    dashboard: str
    idle_seconds: float | None  # to end after


class Notifier:
    def __init__(self, services: Services, receivers: Sequence[Receiver], options: NotifyOptions) -> None:
        self.readiness = Readiness(services)
        self.registry = CollectorRegistry()
        self._services, self._receivers, self._options = services, receivers, options
        self._redis = connect(services)
        self._sent_ids: dict[str, dict[str, None]] = {receiver.name: {} for receiver in receivers}
        self._starting = {receiver.name for receiver in receivers}
        self._up = Gauge("windwarden_receiver_up", "0 while it takes no message", ["receiver"], registry=self.registry)
        self._sent = Counter("windwarden_notified_alarms", "Alarms it has taken", ["receiver"], registry=self.registry)

    async def run(self) -> None:
        tasks = [
            asyncio.create_task(self.readiness.patiently(receiver.name, partial(self._serve, receiver)))
            for receiver in self._receivers
        ]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await self._redis.aclose()

    async def _serve(self, receiver: Receiver) -> None:
        group = f"{self._services.prefix}.notify.{receiver.identity}"
        async with member_of(self._services, group) as consumer:
            self._up.labels(receiver.name).set(1)
            self._sent.labels(receiver.name)
            log.info("sending %s and above to receiver %s, as group %s", self._options.stage, receiver.name, group)
            self._starting.discard(receiver.name)
            self.readiness.report(receiver.name, None)
            if not self._starting:
                self.readiness.report("start", None)
            active = checked = time.monotonic()
            while time.monotonic() - active < (self._options.idle_seconds or float("inf")):
                notices, offsets = await self._burst(consumer, receiver)
                await self._deliver(receiver, notices)
                if offsets:
                    await consumer.commit(offsets)
                if offsets or not consumer.assignment():
                    active = time.monotonic()
                if time.monotonic() - checked > _CHECK_SECONDS:
                    await self._check_kafka()
                    checked = time.monotonic()

    async def _check_kafka(self) -> None:
        """A consumer waits through an outage without a word."""
        async with asyncio.timeout(3 * connections.ANSWER_SECONDS), connections.admin(self._services) as admin:
            await ensure_topics(admin, self._services, ["alerts"])

    async def _burst(
        self, consumer: AIOKafkaConsumer, receiver: Receiver
    ) -> tuple[list[Notice], dict[TopicPartition, int]]:
        """What is to be sent, if anything, and the offsets after it."""
        notices: dict[str, Notice] = {}
        offsets: dict[TopicPartition, int] = {}
        first = last = 0.0
        while True:
            batches = await consumer.getmany(timeout_ms=250, max_records=2000)
            now = time.monotonic()
            for partition, batch in batches.items():
                offsets[partition] = batch[-1].offset + 1
                for notice in self._wanted(batch):
                    if notice.id not in self._sent_ids[receiver.name]:  # else a redelivery
                        notices[notice.id] = notice
                        first, last = first or now, now
            if not notices or now - last >= _QUIET_SECONDS or now - first >= _BURST_SECONDS:
                return list(notices.values()), offsets

    def _wanted(self, messages: Iterable[ConsumerRecord]) -> Iterable[Notice]:
        for message in messages:
            try:
                alert = _decode(message.value or b"")
            except (msgspec.MsgspecError, ValueError) as error:
                log.warning("skipped offset %d of %s: %s", message.offset, message.topic, error)
                continue
            if isinstance(alert, Notice) and STAGES.index(alert.stage) >= STAGES.index(self._options.stage):
                yield alert

    async def _deliver(self, receiver: Receiver, notices: list[Notice]) -> None:
        messages = 0
        waits = pauses(_LONGEST_PAUSE_SECONDS)
        told = None
        # Somebody may shelve an alarm while its receiver is down.
        while notices := await self._unshelved(notices):
            is_last = messages + 1 >= _MESSAGES_FOR_A_BURST
            message = compose(notices, dashboard=self._options.dashboard, room=receiver.room, is_last=is_last)
            if problem := await asyncio.to_thread(receiver.send, message.title, message.body, message.stage):
                self._up.labels(receiver.name).set(0)
                if problem != told:
                    log.error("receiver %s did not take its message: %s. Trying again", receiver.name, problem)
                told = problem
                await asyncio.sleep(next(waits))
                continue
            log.info("sent to receiver %s: %s", receiver.name, message.title)
            messages += 1
            self._remember(receiver, message.covers)
            covered = {notice.id for notice in message.covers}
            notices = [notice for notice in notices if notice.id not in covered]
        self._up.labels(receiver.name).set(1)

    def _remember(self, receiver: Receiver, sent: Sequence[Notice]) -> None:
        self._sent.labels(receiver.name).inc(len(sent))
        ids = [*self._sent_ids[receiver.name], *(notice.id for notice in sent)]
        self._sent_ids[receiver.name] = dict.fromkeys(ids[-_REMEMBERED_IDS:])

    async def _unshelved(self, notices: list[Notice]) -> list[Notice]:
        """Without Redis all are sent: a call too many does less harm than one too few."""
        if not (alarms := [notice for notice in notices if isinstance(notice, Alarm)]):
            return notices
        try:
            keys = [turbine_key(alarm.farm, alarm.turbine) for alarm in alarms]
            notes = await NoteStore(self._redis, self._services).about(keys)
        except RedisError as error:
            log.warning("%s Shelved alarms are sent too", self.readiness.explain(error))
            return notices
        now = time.time()
        shelved = {
            alarm.id
            for alarm, own in zip(alarms, notes, strict=True)
            if "shelved"
            in standing(own.handling, alarm.turbine, alarm.component, int(alarm.since.timestamp()), alarm.stage, now)
        }
        return [notice for notice in notices if notice.id not in shelved]
