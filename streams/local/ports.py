"""Ports on loopback."""

import socket

from scada.errors import InputError

HOST = "127.0.0.1"


def is_listening(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex((HOST, port)) == 0


def free_ports(count: int) -> list[int]:
    probes = [socket.create_server((HOST, 0)) for _ in range(count)]
    ports = [probe.getsockname()[1] for probe in probes]
    for probe in probes:
        probe.close()
    return ports


def require_free(port: int, cure: str, host: str = HOST) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        if is_listening(port):
            raise InputError(f"Port {port} is in use. {cure}") from None
        raise InputError(f"Cannot listen on {host}:{port}: {error.strerror}. {cure}") from None
