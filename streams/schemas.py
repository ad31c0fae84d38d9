"""The JSON Schemas in `docs/schemas`. `python -m streams.schemas docs/schemas` writes them anew."""

import json
import sys
from pathlib import Path
from typing import Any

import msgspec

from monitor.output.alerts import Alert
from monitor.output.fleet import FarmChange
from monitor.output.health import HealthMessage
from monitor.output.production import ProductionMessage
from streams.messages.hourly import HourMessage
from streams.messages.rejected import Rejected


class RecordMessage(msgspec.Struct):
    """Ten minutes from one turbine. `time` is ISO 8601, or seconds or milliseconds since 1970."""

    farm: str
    turbine: str
    time: str | float
    values: dict[str, float | str | None]


class StatusMessage(msgspec.Struct):
    """One entry of a controller's status log. `time` and `end` are ISO 8601, or seconds or milliseconds since 1970.

    `category` is the log's own, such as one of IEC 61400-26, or one of Windwarden's.
    """

    farm: str
    turbine: str
    time: str | float
    text: str
    end: str | float | None = None
    code: str | int | None = None
    category: str | None = None


def schemas() -> dict[str, dict[str, Any]]:
    kinds = {
        "scada": RecordMessage,
        "hourly": HourMessage,
        "health": HealthMessage,
        "alerts": Alert,
        "fleet": FarmChange,
        "rejected": Rejected,
        "status": StatusMessage,
        "production": ProductionMessage,
    }
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {
        topic: {"$schema": dialect, "title": f"wind.{topic}"} | msgspec.json.schema(kind)
        for topic, kind in kinds.items()
    }


if __name__ == "__main__":
    for topic, schema in schemas().items():
        Path(sys.argv[1], f"{topic}.json").write_text(json.dumps(schema, indent=2) + "\n")
