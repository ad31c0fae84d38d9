"""Whether each component is monitored, so that `normal` never stands for "not looked at"."""

from monitor.base.compiling import compiled
from monitor.base.records import Record
from monitor.output.health import UNSCORED_TOO_LONG_H


class Coverage(Record):
    """Of one component."""

    unscored_h: int  # hours of turning since the last scored one
    blind: bool  # each of its signals is masked or abstained on


@compiled
def follow(coverage: Coverage, scored: bool, blind: bool, turning: bool, thin: bool) -> None:
    """`turning` includes hours of which that is unknown. A `thin` hour says nothing of the sensors."""
    if scored:
        coverage.unscored_h = 0
    elif turning:
        coverage.unscored_h += 1
    if not thin:
        coverage.blind = blind


@compiled
def is_monitored(coverage: Coverage) -> bool:
    return not coverage.blind and coverage.unscored_h < UNSCORED_TOO_LONG_H
