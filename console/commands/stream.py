"""`run`, `publish` and `alerts`."""

import asyncio
import gc
import logging
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from console.export import COLUMNS, alarm_line, csv_line
from console.logs import start_logging
from console.options import (
    KAFKA,
    PARTITIONS,
    PREFIX,
    REDIS,
    Device,
    FalseAlarms,
    FarmFile,
    Files,
    Json,
    Kafka,
    MinInsync,
    Partitions,
    Precision,
    Prefix,
    Redis,
    Replicas,
    Since,
    Until,
    period,
    setting,
)
from console.terminal import progress, say, show_alert, warn
from monitor.output.alerts import Alarm, decode_alert
from scada.windows import DEFAULT_GRACE
from streams.security import secrets
from streams.settings import NewTopics, Services

_REMEMBERED_IDS = 100_000


def run(
    model: Annotated[
        list[Path], setting("model", "A model; repeat it for further farms and methods.", metavar="MODEL")
    ],
    more: Annotated[list[Path] | None, typer.Argument(metavar="[MODEL]...", hidden=True)] = None,
    kafka: Kafka = KAFKA,
    redis: Redis = REDIS,
    topic_prefix: Prefix = PREFIX,
    metrics_port: Annotated[int, setting("metrics-port", "For /metrics and the probes.", min=1, max=65535)] = 9464,
    metrics_host: Annotated[str, setting("metrics-host", "The address to listen on.")] = "127.0.0.1",
    device: Device = "auto",
    precision: Precision = "float32",
    false_alarms: FalseAlarms = None,
    partitions: Partitions = PARTITIONS,
    replicas: Replicas = None,
    min_insync_replicas: MinInsync = None,
    grace: Annotated[
        int, setting("grace", "Minutes of record time that an hour waits for stragglers.", min=10, max=1440)
    ] = DEFAULT_GRACE // 60,
    silence: Annotated[
        float, setting("silence", "Seconds without a record before a turbine's hours close.", min=1)
    ] = 1800,
    session_timeout: Annotated[
        float, setting("session-timeout", "Seconds until a dead worker is replaced.", min=6, max=60)
    ] = 30,
) -> None:
    """Run a worker: records from Kafka in, health and alerts out."""
    from console.models import model_loader
    from streams.served_farms import ServedFarms
    from streams.worker import Worker, WorkerOptions

    services = Services(kafka, redis, topic_prefix, NewTopics(partitions, replicas, min_insync_replicas))
    start_logging(secrets(redis))
    load = model_loader(device, precision, logging.getLogger("windwarden").warning)
    served = ServedFarms([*model, *(more or [])], load, false_alarms)
    options = WorkerOptions(metrics_host, metrics_port, grace * 60, silence, session_timeout)
    # A batch holds a million objects and no cycles. By default the collector walks them, and torch's, again and again.
    gc.freeze()
    gc.set_threshold(100_000)
    asyncio.run(Worker(services, served, options).run())


def publish(
    files: Files,
    farm: FarmFile,
    speed: Annotated[
        float | None, typer.Option(metavar="X", min=0, help="Times real time; without it, as fast as possible.")
    ] = None,
    since: Since = None,
    until: Until = None,
    kafka: Kafka = KAFKA,
    topic_prefix: Prefix = PREFIX,
    partitions: Partitions = PARTITIONS,
    replicas: Replicas = None,
    min_insync_replicas: MinInsync = None,
) -> None:
    """Send the records in files to Kafka, in the order of their times."""
    from console.loading import records_in
    from scada.farm import load_farm
    from streams.kafka import publishing

    services = Services(kafka, prefix=topic_prefix, new_topics=NewTopics(partitions, replicas, min_insync_replicas))
    described = load_farm(farm)
    records = dict(records_in(files, described, period(since, until, described.timezone)))
    total, sent = sum(map(len, records.values())), 0
    _quiet_clients()
    with progress("Publishing") as report:

        def count(messages: int) -> None:
            nonlocal sent
            sent += messages
            report(sent / total)

        asyncio.run(publishing.publish(services, publishing.in_time_order(records, described), speed, count))
    say(f"Published {sent:,} records of {len(records)} turbines to {services.topic('scada')}.")


def alerts(
    as_json: Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the alarms as CSV.")] = False,
    new: Annotated[bool, typer.Option("--new", help="Skip the alerts that are already there.")] = False,
    idle: Annotated[float | None, typer.Option(metavar="SECONDS", help="Exit after so long with no alert.")] = None,
    kafka: Kafka = KAFKA,
    topic_prefix: Prefix = PREFIX,
    partitions: Partitions = PARTITIONS,
    replicas: Replicas = None,
    min_insync_replicas: MinInsync = None,
) -> None:
    """Print alarms and sensor alerts as they arrive. With --json, every message of wind.alerts."""
    from streams.kafka.following import follow_alerts

    services = Services(kafka, prefix=topic_prefix, new_topics=NewTopics(partitions, replicas, min_insync_replicas))

    async def follow() -> None:
        recent: dict[str, None] = {}
        async for message in follow_alerts(services, from_start=not new, idle_seconds=idle, warn=warn):
            try:
                alert = decode_alert(message)
            except (msgspec.MsgspecError, ValueError) as error:
                warn(f"Skipped a message that is not an alert: {error}")
                continue
            if alert.id in recent:  # a redelivery
                continue
            recent[alert.id] = None
            if len(recent) > _REMEMBERED_IDS:
                del recent[next(iter(recent))]
            if as_json:
                print(message.decode(), flush=True)
            elif as_csv:
                print(alarm_line(alert) if isinstance(alert, Alarm) else "", end="", flush=True)
            else:
                show_alert(alert)

    if as_csv and not as_json:
        print(csv_line(COLUMNS), end="")
    _quiet_clients()
    asyncio.run(follow())


def _quiet_clients() -> None:
    """aiokafka logs what it then raises, and the command reports that once, with the cure."""
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
