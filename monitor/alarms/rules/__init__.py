"""The ways to raise an alarm, one to a file."""

from pkgutil import resolve_name
from typing import Any

from monitor.alarms.rule import AlarmRule

# File and class. Where several give the same stage, the first explains it.
_LISTED = (
    "level:LevelRule",  # heat that stands for days
    "paper:PaperRule",  # a published method's own rule
)

RULES: list[type[AlarmRule[Any]]] = [resolve_name(f"{__name__}.{entry}") for entry in _LISTED]
