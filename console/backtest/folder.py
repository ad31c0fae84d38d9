"""The files of a backtest's folder."""

from typing import Literal

from msgspec import Struct

from scada.operator_notes import Notes

ALERTS = "alerts.jsonl"
HEALTH = "health.parquet"
REPORT = "report.html"
SUMMARY = "backtest.json"


class Summary(Struct):
    """What the backtest was run with."""

    version: Literal[1]
    model: str
    farm_text: str
    notes: Notes
