"""`alerts`."""

import asyncio
from typing import Annotated

import msgspec
import typer

from console.options.expansion import with_option_groups
from console.options.groups import DashboardOptions, KafkaAndRedisOptions, NotifyingOptions
from console.options.single import Json, MetricsHost
from console.output.alarm_csv import COLUMNS, alarm_line, csv_line
from console.output.alerts import show_alert
from console.output.logs import quiet_kafka_clients, start_logging
from console.output.terminal import say, warn
from monitor.output.alerts import Alarm, Alert
from monitor.output.fleet import FarmChange
from scada.errors import InputError
from streams.security import secrets
from streams.settings import Services
from streams.stopping import until_stopped

_REMEMBERED_IDS = 100_000
_decode = msgspec.json.Decoder(Alert | FarmChange).decode


@with_option_groups
def alerts(
    as_json: Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the alarms as CSV.")] = False,
    new: Annotated[bool, typer.Option("--new", help="Skip the alerts that are already there.")] = False,
    idle: Annotated[float | None, typer.Option(metavar="SECONDS", help="Exit after so long with no alert.")] = None,
    fleet: Annotated[bool, typer.Option("--fleet", help="With --json or --csv, farm-wide changes too.")] = False,
    *,
    notifying: NotifyingOptions,
    test: Annotated[bool, typer.Option("--test", help="Send each receiver a test message, and exit.")] = False,
    metrics_port: Annotated[int | None, typer.Option(help="With --notify, for /metrics.", min=1, max=65535)] = None,
    metrics_host: MetricsHost = "127.0.0.1",
    servers: KafkaAndRedisOptions,
) -> None:
    """Print alarms, sensor alerts and farm-wide changes as they arrive, or with --notify send the alarms to people.

    --json prints every message of wind.alerts.
    """
    if (as_json or as_csv) and (notifying.notify or notifying.notify_file):
        raise InputError("--notify sends, and --json and --csv print. Run one command for each.")
    urls = [] if as_json or as_csv else notifying.urls()
    if test:
        _send_test(urls)
    elif urls:
        _notify(servers.services(), urls, notifying, idle, (metrics_host, metrics_port))
    else:
        with_fleet = fleet or not (as_json or as_csv)
        _print(servers.services(), as_json=as_json, as_csv=as_csv, fleet=with_fleet, new=new, idle=idle)


def _send_test(urls: list[str]) -> None:
    from streams.notifying.receivers import receivers_of

    if not urls:
        raise InputError("--test needs a receiver: give --notify or --notify-file, or set WINDWARDEN_NOTIFY.")
    problems = []
    for receiver in receivers_of(urls):
        if problem := receiver.send("Windwarden: a test", "Alarms will reach you here.", "watch"):
            problems.append(f"Receiver {receiver.name} did not take its message: {problem}.")
        else:
            say(f"Receiver {receiver.name} has taken its message.")
    if problems:
        raise InputError(" ".join(problems))


def _notify(
    services: Services, urls: list[str], given: NotifyingOptions, idle: float | None, metrics: tuple[str, int | None]
) -> None:
    from streams.metrics.web import serving_registry
    from streams.notifying.notifier import Notifier, NotifyOptions
    from streams.notifying.receivers import receivers_of

    start_logging([*secrets(services.redis), *urls])
    receivers = receivers_of(urls)
    link = given.dashboard_url or DashboardOptions().address()
    options = NotifyOptions(stage=given.stage.value, dashboard=link.partition("#")[0], idle_seconds=idle)

    async def run() -> None:
        notifier = Notifier(services, receivers, options)
        async with serving_registry(notifier.registry, notifier.readiness, *metrics):
            await notifier.run()

    asyncio.run(until_stopped(run()))


def _print(services: Services, *, as_json: bool, as_csv: bool, fleet: bool, new: bool, idle: float | None) -> None:
    from streams.kafka.following import follow_alerts

    async def follow() -> None:
        recent: dict[str, None] = {}
        async for message in follow_alerts(services, fleet=fleet, from_start=not new, idle_seconds=idle, warn=warn):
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
                print(alarm_line(alert) if isinstance(alert, Alarm | FarmChange) else "", end="", flush=True)
            else:
                show_alert(alert)

    if as_csv and not as_json:
        print(csv_line(COLUMNS), end="")
    quiet_kafka_clients()
    asyncio.run(follow())
