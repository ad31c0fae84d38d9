"""The files of a backtest's folder."""

from typing import Literal

from msgspec import Struct

from scada.operator_notes import Notes

ALERTS = "alerts.jsonl"
CONDITIONS = "conditions.parquet"
FLEET = "fleet.jsonl"
HEALTH = "health.parquet"
PRODUCTION = "production.jsonl"
REPORT = "report.html"
SUMMARY = "backtest.json"


class Ending(Struct):
    """A turbine after its last hour."""

    unmonitored: list[str]  # components
    unscored_hours: int


class Summary(Struct):
    """What the backtest was run with, and how it ended."""

    version: Literal[1]
    model: str
    farm_text: str
    notes: Notes
    endings: dict[str, Ending] = {}  # by turbine; release 0.1.0 wrote none
    unlearned: tuple[str, ...] = ()  # signals of `farm_text` that were added after training, and so not scored
    # Why `production.jsonl` holds nothing. Releases before 0.3.0 wrote neither the field nor the file.
    no_production: str | None = (
        "An earlier release wrote this backtest, and did not account for production. "
        "Train a model with this release, and run the backtest again."
    )
