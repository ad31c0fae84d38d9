"""`alerts`."""

import asyncio
from typing import Annotated

import msgspec
import typer

from console.options.expansion import with_option_groups
from console.options.groups import KafkaOptions
from console.options.single import Json
from console.output.alarm_csv import COLUMNS, alarm_line, csv_line
from console.output.alerts import show_alert
from console.output.logs import quiet_kafka_clients
from console.output.terminal import warn
from monitor.output.alerts import Alarm, Alert
from monitor.output.fleet import FarmChange

_REMEMBERED_IDS = 100_000
_decode = msgspec.json.Decoder(Alert | FarmChange).decode


@with_option_groups
def alerts(
    as_json: Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the alarms as CSV.")] = False,
    new: Annotated[bool, typer.Option("--new", help="Skip the alerts that are already there.")] = False,
    idle: Annotated[float | None, typer.Option(metavar="SECONDS", help="Exit after so long with no alert.")] = None,
    fleet: Annotated[bool, typer.Option("--fleet", help="With --json, the messages of wind.fleet too.")] = False,
    *,
    brokers: KafkaOptions,
) -> None:
    """Print alarms, sensor alerts and farm-wide changes as they arrive. With --json, every message of wind.alerts."""
    from streams.kafka.following import follow_alerts

    services = brokers.services()

    async def follow() -> None:
        recent: dict[str, None] = {}
        with_fleet = fleet if as_json else not as_csv
        async for message in follow_alerts(
            services, fleet=with_fleet, from_start=not new, idle_seconds=idle, warn=warn
        ):
            try:
                alert = _decode(message)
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
    quiet_kafka_clients()
    asyncio.run(follow())
