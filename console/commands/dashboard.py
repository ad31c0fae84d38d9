"""`dashboard`."""

import asyncio
from pathlib import Path
from typing import Annotated

import typer

from console.options.expansion import with_option_groups
from console.options.groups import KafkaAndRedisOptions
from console.options.single import setting
from console.output.logs import start_logging
from scada.errors import InputError
from streams.security import secrets, variable

_MIN_TOKEN_LENGTH = 16


@with_option_groups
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
    *,
    servers: KafkaAndRedisOptions,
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
    start_logging([*secrets(servers.redis), *filter(None, [token])])
    address = Address(host, port, token)
    services = servers.services()
    asyncio.run(serve_backtest(folder, address) if folder else serve_live(services, history, retention, address))
