"""Feeds the history from `wind.health`, `wind.alerts`, `wind.fleet`, `wind.production` and `wind.status`."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import aclosing
from functools import partial

import msgspec
import numpy as np
from aiokafka import ConsumerRecord

from console.dashboard.history.store import HistoryStore, Latest
from monitor.output.alerts import decode_alert
from monitor.output.fleet import decode_farm_change
from monitor.output.health import HealthMessage, SignalHealth
from monitor.output.production import decode_production
from monitor.output.workings import packed, to_rows
from scada.farm import Farm
from scada.times import DAY
from streams.kafka import following
from streams.metrics.readiness import Readiness
from streams.settings import Services, TopicKind

_PRUNE_SECONDS = 3600
_FARMS_SECONDS = 10
_decode_health = msgspec.json.Decoder(HealthMessage).decode
log = logging.getLogger("windwarden")


async def follow(
    services: Services,
    history: HistoryStore,
    retention_days: int,
    readiness: Readiness,
    *,
    missing: dict[TopicKind, str],
    described_farms: Callable[[], Awaitable[Mapping[str, Farm]]],
) -> None:
    """Runs until cancelled, through any outage. It keeps in `missing` what the account has no right to read."""

    def report_missing(kind: TopicKind, problem: str | None) -> None:
        if kind == "fleet":  # without it, heat that the whole farm shares would pass for normal
            readiness.report(kind, problem)
        elif problem is None:
            missing.pop(kind, None)
        elif missing.get(kind) != problem:
            log.warning("%s", problem)
            missing[kind] = problem

    async def session() -> None:
        pruned = asked = 0.0
        farms: Mapping[str, Farm] = {}
        batches = following.follow(
            services,
            ["health", "alerts"],
            history.offsets(),
            partial(readiness.report, "feed"),
            optional=["fleet", "production", "status"],
            report_missing=report_missing,
        )
        async with aclosing(batches):
            async for messages in batches:
                has_status = any(message.topic == services.topic("status") for message in messages)
                if time.time() - asked > _FARMS_SECONDS and (
                    has_status or await asyncio.to_thread(history.status.has_waiting)
                ):
                    farms = await described_farms()
                    await asyncio.to_thread(store_waiting, history, farms, retention_days)
                    asked = time.time()
                await asyncio.to_thread(store, history, messages, services.topic("health"), farms)
                if not messages and time.time() - pruned > _PRUNE_SECONDS:
                    await asyncio.to_thread(history.prune, retention_days)
                    pruned = time.time()

    await readiness.patiently("feed", session)


def store(
    history: HistoryStore,
    messages: Iterable[ConsumerRecord],
    health_topic: str,
    farms: Mapping[str, Farm] | None = None,
) -> None:
    with history.transaction():
        for message in messages:
            try:
                if message.topic == health_topic:
                    _add_hour(history, _decode_health(message.value or b""), message.timestamp / 1000)
                elif message.topic.endswith(".fleet"):
                    history.add_farm_change(decode_farm_change(message.value or b""))
                elif message.topic.endswith(".production"):
                    _add_production(history, message.value or b"", message.timestamp / 1000)
                elif message.topic.endswith(".status"):
                    history.status.add(message.key, message.value, message.timestamp / 1000, farms or {})
                elif not history.is_void(alert := decode_alert(message.value or b""), message.timestamp / 1000):
                    history.add_alert(alert)
            except (msgspec.MsgspecError, ValueError) as error:
                log.warning("skipped offset %d of %s: %s", message.offset, message.topic, error)
            history.set_offset(message.topic, message.partition, message.offset + 1)


def store_waiting(history: HistoryStore, farms: Mapping[str, Farm], retention_days: int) -> None:
    """The status entries that came before their farm was described."""
    with history.transaction():
        history.status.add_waiting(farms)
        history.status.prune_waiting(time.time() - retention_days * DAY)


def _add_production(history: HistoryStore, body: bytes, sent: float) -> None:
    if not history.is_void(message := decode_production(body), sent):
        history.production.add(message, body, sent)


def _add_hour(history: HistoryStore, hour: HealthMessage, arrived: float) -> None:
    owners = {name: signal.component for name, signal in hour.signals.items()}
    latest = Latest(
        farm=hour.farm,
        turbine=hour.turbine,
        time=int(hour.time.timestamp()),
        arrived=arrived,
        simulated=hour.simulated,
        components=hour.components,
        signals=owners,
        masked=hour.masked,
        abstained=hour.abstained,
        unscored_hours=hour.unscored_hours,
        nearness=hour.nearness,
    )
    if hour.void_from:
        history.void(hour.farm, hour.turbine, int(hour.void_from.timestamp()), arrived)
    if hour.revised:
        history.forget_hour(hour.farm, hour.turbine, latest.time)
        # A correction does not show that the turbine is reporting.
        if (before := history.turbine(hour.farm, hour.turbine)) and before.time >= latest.time:
            latest.arrived = before.arrived
    history.add_hours(latest, [latest.time], np.array([list(map(_cells, hour.signals.values()))], dtype=float))
    history.add_conditions(latest, [latest.time], [hour.load], {latest.time: hour.nearness})
    workings = packed(to_rows(map(hour.workings.__getitem__, owners))) if hour.workings.keys() >= set(owners) else None
    history.add_workings(latest, [latest.time], [hour.unscored], [workings])


def _cells(s: SignalHealth) -> list[float | None]:
    residual = None if s.anomaly is None or s.observed is None or s.expected is None else s.observed - s.expected
    return [s.observed, s.expected, s.lower, s.upper, residual, s.concentration, s.masked]
