"""The JSON Schemas in `docs/schemas`. `python -m streams.schemas docs/schemas` writes them anew."""

import json
import sys
from pathlib import Path
from typing import Any

import msgspec

from monitor.output.alerts import Alert
from monitor.output.fleet import FarmChange
from monitor.output.health import HealthMessage
from streams.messages.hourly import HourMessage
from streams.messages.rejected import Rejected


class RecordMessage(msgspec.Struct):
    """Ten minutes from one turbine. `time` is ISO 8601, or seconds or milliseconds since 1970."""

    farm: str
    turbine: str
    time: str | float
    values: dict[str, float | str | None]


def schemas() -> dict[str, dict[str, Any]]:
    kinds = {
        "scada": RecordMessage,
        "hourly": HourMessage,
        "health": HealthMessage,
        "alerts": Alert,
        "fleet": FarmChange,
        "rejected": Rejected,
    }
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {
        topic: {"$schema": dialect, "title": f"wind.{topic}"} | msgspec.json.schema(kind)
        for topic, kind in kinds.items()
    }


if __name__ == "__main__":
    for topic, schema in schemas().items():
        Path(sys.argv[1], f"{topic}.json").write_text(json.dumps(schema, indent=2) + "\n")
