"""The dashboard's own options, which `up` passes on."""

import socket
from dataclasses import dataclass
from typing import Annotated

import typer

from scada.errors import InputError
from streams.security import variable

_MIN_TOKEN_LENGTH = 16


@dataclass(frozen=True)
class DashboardOptions:
    port: Annotated[
        int, typer.Option(envvar="WINDWARDEN_DASHBOARD_PORT", help="The dashboard's.", min=1, max=65535)
    ] = 8050
    host: Annotated[str, typer.Option(envvar="WINDWARDEN_DASHBOARD_HOST", help="Any but loopback needs a token.")] = (
        "127.0.0.1"
    )

    def token(self) -> str | None:
        from console.dashboard.guard import is_loopback

        token = variable("DASHBOARD_TOKEN")
        if (token or not is_loopback(self.host)) and len(token or "") < _MIN_TOKEN_LENGTH:
            raise InputError(
                f"Set WINDWARDEN_DASHBOARD_TOKEN, or WINDWARDEN_DASHBOARD_TOKEN_FILE, to a token of "
                f"{_MIN_TOKEN_LENGTH} or more characters. Only on loopback can the dashboard do without one."
            )
        return token

    def secrets(self) -> list[str]:
        """Which the log must not show. It raises if these options do not fit together."""
        return [token] if (token := self.token()) else []

    def address(self) -> str:
        host = socket.gethostname() if self.host in ("0.0.0.0", "::") else self.host
        return f"http://[{host}]:{self.port}/" if ":" in host else f"http://{host}:{self.port}/"

    def flags(self) -> list[str]:
        return [f"--host={self.host}", f"--port={self.port}"]
