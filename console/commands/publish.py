"""`publish`."""

import asyncio
import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from console.options.expansion import with_option_groups
from console.options.groups import KafkaOptions, PeriodOptions
from console.options.single import FarmFile, Files, MetricsHost, setting
from console.output.logs import quiet_kafka_clients, start_logging
from console.output.terminal import progress, say, warn
from scada.errors import InputError
from streams.security import secrets
from streams.settings import Services
from streams.stopping import until_stopped

if TYPE_CHECKING:
    from streams.folder.follower import FollowOptions

_METRICS_PORT = 9466


@with_option_groups
def publish(
    files: Files,
    farm: FarmFile,
    speed: Annotated[
        float | None, typer.Option(metavar="X", min=0, help="Times real time; without it, as fast as possible.")
    ] = None,
    follow: Annotated[bool, typer.Option("--follow", help="Keep sending what is new in a folder.")] = False,
    state: Annotated[
        Path | None, setting("state", "With --follow, for its progress; else ~/.local/state/windwarden.", metavar="DIR")
    ] = None,
    wait: Annotated[
        float, setting("wait", "With --follow, how long the folder must stand still.", metavar="SECONDS", min=0.01)
    ] = 5,
    metrics_port: Annotated[
        int | None, typer.Option(help=f"With --follow; by default {_METRICS_PORT}.", min=1, max=65535)
    ] = None,
    metrics_host: MetricsHost = "127.0.0.1",
    *,
    period: PeriodOptions,
    brokers: KafkaOptions,
) -> None:
    """Send the records in files to Kafka, in the order of their times."""
    from console.inputs.farm_changes import FarmChanges
    from console.inputs.files import records_in
    from scada.farm import load_farm
    from scada.operator_notes import Notes
    from streams.kafka import connections, publishing

    services = brokers.services()
    described = load_farm(farm)
    span = period.in_zone(described.timezone)
    if follow:
        from streams.folder.follower import FollowOptions

        if len(files) > 1 or not files[0].is_dir() or speed:
            raise InputError("--follow takes one folder that exists, and no --speed.")
        state = state or Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "windwarden"
        options = FollowOptions(
            folder=files[0], farm_file=farm, farm=described.name, state=state, period=span, wait=wait
        )
        return _follow(services, options, metrics_host, metrics_port)
    changes = FarmChanges(described)
    records = dict(records_in(files, described, span, Notes(), changes=changes))
    for text in changes.warnings():
        warn(text)
    total = sum(map(len, records.values()))
    sent = 0
    quiet_kafka_clients()
    with progress("Publishing") as report:

        def count(messages: int) -> None:
            nonlocal sent
            sent += messages
            report(sent / total)

        async def send() -> None:
            async with connections.reaching_kafka(services):
                await publishing.send(services, publishing.in_time_order(records, described), sent=count, speed=speed)

        asyncio.run(send())
    say(f"Published {sent:,} records of {len(records)} turbines to {services.topic('scada')}.")


def _follow(services: Services, options: "FollowOptions", host: str, port: int | None) -> None:
    from streams.folder.follower import Follower
    from streams.local.ports import is_listening
    from streams.metrics.web import serving_registry

    start_logging(secrets(services.redis))
    if port is None and is_listening(_METRICS_PORT):
        logging.getLogger("windwarden").warning("port %d is in use: no metrics without --metrics-port", _METRICS_PORT)
    else:
        port = port or _METRICS_PORT

    async def run() -> None:
        follower = Follower(services, options)
        async with serving_registry(follower.registry, follower.readiness, host, port):
            await follower.run()

    asyncio.run(until_stopped(run()))
