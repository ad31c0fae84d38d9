"""The ways to raise an alarm, one to a file."""

from pkgutil import resolve_name
from typing import Any

from monitor.alarms.rule import AlarmRule

# File and class. Where several give the same stage, the first explains it.
_LISTED = (
    "level:LevelRule",  # heat that stands for days
    "load:LoadRule",  # heat that shows under load
    "sudden:SuddenRule",  # much heat within hours
    "episodes:EpisodesRule",  # short peaks that recur
    "neighbours:NeighboursRule",  # less heat, that the neighbours do not share
    "creep:CreepRule",  # still less, that stands against them for weeks
    "peers:PeersRule",  # a normal far above the other turbines'
    "no_cure:NoCureRule",  # heat that outlasts its repair
    "paper:PaperRule",  # a published method's own rule
    "limit:LimitRule",  # a reading at its limit
)

RULES: list[type[AlarmRule[Any]]] = [resolve_name(f"{__name__}.{entry}") for entry in _LISTED]
