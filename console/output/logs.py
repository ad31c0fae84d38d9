"""Logs. Commands that keep running write one JSON object a line, or plain text on a terminal."""

import json
import logging
import sys
from collections.abc import Sequence
from datetime import UTC, datetime

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "data"}


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool, secrets: Sequence[str]) -> None:
        super().__init__()
        self._as_json = as_json
        self._secrets = secrets

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = super().format(record)
        # Libraries log too, and what they put in a message is not ours to trust.
        for secret in self._secrets:
            message = message.replace(secret, "***")
        if not self._as_json:
            return f"{time} {record.levelname:7} {message}"
        entry = {"time": time, "level": record.levelname.lower(), "logger": record.name, "message": message}
        own = {key: value for key, value in vars(record).items() if key not in _STANDARD}
        return json.dumps(entry | (own if record.name == "windwarden" else {}))


def start_logging(secrets: Sequence[str]) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(not sys.stderr.isatty(), secrets))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("windwarden").setLevel(logging.INFO)
    # In an outage these repeat ten times a second what the worker says once, with the cause.
    for name in ("aiokafka", "mode.timers", "faust.transport.drivers.aiokafka", "streams.agents.transport"):
        logging.getLogger(name).setLevel(logging.CRITICAL)


def quiet_kafka_clients() -> None:
    """aiokafka logs what it then raises, and the command reports that once, with the cure."""
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
