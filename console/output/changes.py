"""The lasting changes that training found in its history, for `train` and the report."""

from collections.abc import Sequence
from typing import NamedTuple

from models.bundle import Change, Verdict
from scada.times import day_in_words

_AGAINST = {"past": "its own past", "neighbours": "its neighbours", "siblings": "its siblings"}
_VERDICTS: dict[Verdict, str] = {
    "not_learned": "Not learned: the earlier state stays the normal",
    "unlogged_repair": "Taken for a repair that the logbook lacks: the later state is the normal",
    "logged_repair": "A logged repair: the later state is the normal",
    "as_before": "Learned, since it is no warmer than a sound state of the year before",
    "accepted": "Learned, since the logbook has it as accepted",
}


_ADVICE = "Heat that was not learned raises its alarm. If you know it to be harmless, log it as accepted."


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    advice: str


def changes_table(changes: Sequence[Change]) -> Table:
    header = ["Turbine", "Component", "Signal", "About", "Size", "Against", "What was made of it"]
    return Table(header, list(map(_cells, changes)), _ADVICE * any(own.verdict == "not_learned" for own in changes))


def _cells(change: Change) -> list[str]:
    what = [day_in_words(change.time), f"{change.size:+.1f} {change.unit}", _AGAINST[change.against]]
    return [change.turbine, change.component, change.signal, *what, _VERDICTS[change.verdict]]
