"""`publish`."""

import asyncio
import logging
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from console.options.expansion import with_option_groups
from console.options.groups import KafkaOptions, PeriodOptions
from console.options.groups import Status as StatusFiles
from console.options.single import FarmFile, MetricsHost, setting
from console.output.counts import counted
from console.output.logs import quiet_kafka_clients, start_logging
from console.output.progress import progress, working
from console.output.terminal import say, warn
from scada.errors import InputError
from streams.security import secrets
from streams.settings import Services
from streams.stopping import until_stopped

if TYPE_CHECKING:
    from scada.farm import Farm
    from streams.folder.follower import FollowOptions
    from streams.messages.status import Status

_METRICS_PORT = 9466


@with_option_groups
def publish(
    farm: FarmFile,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Files of ten-minute records.", show_default=False)
    ] = None,
    status: StatusFiles = None,
    speed: Annotated[
        float | None,
        typer.Option(metavar="X", min=0, help="Send X times faster than real time. By default, as fast as possible."),
    ] = None,
    follow: Annotated[bool, typer.Option("--follow", help="Keep watching a folder, and send each new export.")] = False,
    state: Annotated[
        Path | None,
        setting(
            "state",
            "With --follow, where to remember what was sent. By default ~/.local/state/windwarden.",
            metavar="DIR",
        ),
    ] = None,
    wait: Annotated[
        float,
        setting(
            "wait",
            "With --follow, how long the folder must be unchanged before it is read.",
            metavar="SECONDS",
            min=0.01,
        ),
    ] = 5,
    metrics_port: Annotated[
        int | None,
        typer.Option(help=f"With --follow, the port for Prometheus. By default {_METRICS_PORT}.", min=1, max=65535),
    ] = None,
    metrics_host: MetricsHost = "127.0.0.1",
    *,
    period: PeriodOptions,
    brokers: KafkaOptions,
) -> None:
    """Send the records in files to the running system.

    They go to Kafka in the order of their times. A status log is sent first.
    """
    from console.inputs.farm_changes import FarmChanges
    from console.inputs.files import records_in
    from scada.farm import load_farm
    from scada.operator_notes import Notes
    from streams.kafka import connections, publishing

    if not (files or status):
        raise InputError("Give files of records, or a status log with --status.")
    services = brokers.services()
    described = load_farm(farm)
    span = period.in_zone(described.timezone)
    if follow:
        from streams.folder.follower import FollowOptions

        if not files or len(files) > 1 or not files[0].is_dir() or speed:
            raise InputError("--follow takes one folder that exists, and no --speed.")
        if status:
            raise InputError("--follow takes no --status. Put the log in the folder, and it is sent from there.")
        state = state or Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "windwarden"
        options = FollowOptions(
            folder=files[0], farm_file=farm, farm=described.name, state=state, period=span, wait=wait
        )
        return _follow(services, options, metrics_host, metrics_port)
    changes = FarmChanges(described)
    with working("Reading the files"):
        statuses = _read_logs(status, described, span) if status else []
        records = dict(records_in(files, described, span, Notes(), changes=changes)) if files else {}
    for text in changes.warnings():
        warn(text)
    for turbine in sorted({own.turbine for own in statuses} - records.keys()) if records else ():
        warn(f"The status log has entries of turbine {turbine!r}, of which the files have no records.")
    quiet_kafka_clients()
    if status:
        _publish_log(services, statuses)
    if not records:
        return None
    total = sum(map(len, records.values()))

    async def send(sent: Callable[[int], None]) -> None:
        async with connections.reaching_kafka(services):
            await publishing.send(services, publishing.in_time_order(records, described), sent=sent, speed=speed)

    with progress("Publishing") as report:
        asyncio.run(send(_counting(report, total)))
    say(f"Published {counted(total, 'record')} of {counted(len(records), 'turbine')} to {services.topic('scada')}.")


def _read_logs(files: Sequence[Path], farm: "Farm", period: tuple[int | None, int | None]) -> list["Status"]:
    from scada.files.status import status_rows
    from streams.status.rows import statuses_in

    return statuses_in(status_rows(files, farm, warn), farm, period)


def _publish_log(services: Services, statuses: Sequence["Status"]) -> None:
    """A refusal ends the command: records that are over two weeks ahead of their log are never scored with it."""
    from streams.kafka import connections, publishing

    async def send(sent: Callable[[int], None]) -> str | None:
        async with connections.reaching_kafka(services):
            return await publishing.send_status(services, statuses, sent=sent)

    with progress("Publishing the status log") as report:
        refusal = asyncio.run(send(_counting(report, len(statuses))))
    if refusal:
        raise InputError(f"Nothing was published: {refusal}. Without --status, the records alone are sent.")
    entries = counted(len(statuses), "status entry", "status entries")
    turbines = counted(len({status.turbine for status in statuses}), "turbine")
    say(f"Published {entries} of {turbines} to {services.topic('status')}.")


def _counting(report: Callable[[float], None], total: int) -> Callable[[int], None]:
    sent = 0

    def count(messages: int) -> None:
        nonlocal sent
        sent += messages
        report(sent / max(total, 1))

    return count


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
