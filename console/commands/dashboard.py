"""`dashboard`."""

import asyncio
from pathlib import Path
from typing import Annotated

import typer

from console.logs import start_logging
from console.options import (
    KAFKA,
    PARTITIONS,
    PREFIX,
    REDIS,
    Kafka,
    MinInsync,
    Partitions,
    Prefix,
    Redis,
    Replicas,
    setting,
)
from scada.errors import InputError
from streams.security import secrets, variable
from streams.settings import NewTopics, Services

_MIN_TOKEN_LENGTH = 16


def dashboard(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[BACKTEST]", help="Show this folder; no services are needed.")
    ] = None,
    port: Annotated[int, typer.Option(envvar="WINDWARDEN_DASHBOARD_PORT", min=1, max=65535)] = 8050,
    host: Annotated[
        str, typer.Option(envvar="WINDWARDEN_DASHBOARD_HOST", help="Any but loopback needs a token.")
    ] = "127.0.0.1",
    history: Annotated[Path, setting("history", "The database of hours and alerts.", metavar="FILE")] = Path(
        "windwarden-history.sqlite"
    ),
    retention: Annotated[int, setting("retention", "How much of each turbine to keep.", metavar="DAYS", min=1)] = 730,
    kafka: Kafka = KAFKA,
    redis: Redis = REDIS,
    topic_prefix: Prefix = PREFIX,
    partitions: Partitions = PARTITIONS,
    replicas: Replicas = None,
    min_insync_replicas: MinInsync = None,
) -> None:
    """Serve the operator's web page, for the running system or for a backtest."""
    from console.dashboard.guard import is_loopback
    from console.dashboard.serve import Address, serve_backtest, serve_live

    token = variable("DASHBOARD_TOKEN")
    if (token or not is_loopback(host)) and len(token or "") < _MIN_TOKEN_LENGTH:
        raise InputError(
            f"Set WINDWARDEN_DASHBOARD_TOKEN, or WINDWARDEN_DASHBOARD_TOKEN_FILE, to a token of "
            f"{_MIN_TOKEN_LENGTH} or more characters. Only on loopback can the dashboard do without one."
        )
    start_logging([*secrets(redis), *filter(None, [token])])
    address = Address(host, port, token)
    services = Services(kafka, redis, topic_prefix, NewTopics(partitions, replicas, min_insync_replicas))
    asyncio.run(serve_backtest(folder, address) if folder else serve_live(services, history, retention, address))
