"""TLS and passwords. They come from the environment, or from files that it names, never from arguments."""

import os
import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from scada.errors import InputError, suggest

PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")


def variable(name: str) -> str | None:
    """WINDWARDEN_<name>, or the content of the file in WINDWARDEN_<name>_FILE."""
    if path := os.environ.get(f"WINDWARDEN_{name}_FILE"):
        try:
            return Path(path).read_text(encoding="utf-8").rstrip("\r\n")
        except OSError as error:
            raise InputError(f"WINDWARDEN_{name}_FILE: {path}: {error.strerror}.") from None
    return os.environ.get(f"WINDWARDEN_{name}") or None


@dataclass(frozen=True, repr=False)
class KafkaSecurity:
    protocol: str
    context: ssl.SSLContext | None
    mechanism: str
    username: str | None
    password: str | None

    @property
    def client_options(self) -> dict[str, Any]:
        return {
            "security_protocol": self.protocol,
            "ssl_context": self.context,
            "sasl_mechanism": self.mechanism,
            "sasl_plain_username": self.username,
            "sasl_plain_password": self.password,
        }


def kafka_security() -> KafkaSecurity:
    protocol = _choice("KAFKA_SECURITY", PROTOCOLS)
    mechanism = _choice("KAFKA_SASL_MECHANISM", MECHANISMS)
    username = variable("KAFKA_USERNAME")
    password = variable("KAFKA_PASSWORD")
    files = _certificates("KAFKA")
    if protocol.startswith("SASL") != bool(username and password):
        raise InputError(
            "WINDWARDEN_KAFKA_USERNAME and WINDWARDEN_KAFKA_PASSWORD go together with "
            "WINDWARDEN_KAFKA_SECURITY=SASL_SSL or SASL_PLAINTEXT."
        )
    if any(files) and not protocol.endswith("SSL"):
        raise InputError("Certificates for Kafka need WINDWARDEN_KAFKA_SECURITY=SSL or SASL_SSL.")
    return KafkaSecurity(
        protocol, _context("KAFKA") if protocol.endswith("SSL") else None, mechanism, username, password
    )


def redis_options(url: str) -> dict[str, Any]:
    authority, certificate, key = files = _certificates("REDIS")
    options = {"username": variable("REDIS_USERNAME"), "password": variable("REDIS_PASSWORD")}
    if not url.startswith("rediss"):
        if any(files):
            raise InputError("Certificates for Redis need a rediss:// or rediss+sentinel:// URL.")
        return options
    _context("REDIS")  # fails now, and clearly, if a file is wrong
    return options | {
        "ssl_ca_certs": authority,
        "ssl_certfile": certificate,
        "ssl_keyfile": key,
        "ssl_check_hostname": True,
    }


def sentinel_login() -> dict[str, str | None]:
    return {"username": variable("REDIS_SENTINEL_USERNAME"), "password": variable("REDIS_SENTINEL_PASSWORD")}


def secrets(redis_url: str) -> list[str]:
    """What must never be printed."""
    in_url = redis_url.partition("://")[2].rpartition("@")[0].partition(":")[2]
    passwords = [variable(f"{service}_PASSWORD") for service in ("KAFKA", "REDIS", "REDIS_SENTINEL")]
    return [text for text in (*passwords, in_url, unquote(in_url)) if text]


def _choice(name: str, known: tuple[str, ...]) -> str:
    chosen = (variable(name) or known[0]).upper()
    if chosen not in known:
        raise InputError(f"WINDWARDEN_{name} is {chosen!r}. {suggest(chosen, known)}")
    return chosen


def _certificates(service: str) -> list[str | None]:
    return [os.environ.get(f"WINDWARDEN_{service}_{part}_FILE") or None for part in ("CA", "CERT", "KEY")]


def _context(service: str) -> ssl.SSLContext:
    authority, certificate, key = _certificates(service)
    try:
        context = ssl.create_default_context(cafile=authority)
        if certificate:
            context.load_cert_chain(certificate, key)
    except OSError as error:
        raise InputError(f"WINDWARDEN_{service}_CA_FILE, _CERT_FILE and _KEY_FILE must be PEM files: {error}") from None
    return context
