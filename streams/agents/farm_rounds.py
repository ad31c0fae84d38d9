"""Takes one batch of a farm's hours through a model, closing its days in the order in which the hours arrived."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from monitor.engine.monitor import Job, Monitor, Outcome
from monitor.engine.rounds import advance_together, joined
from monitor.fleet.fleet import Fleet
from monitor.output.fleet import FarmChange
from scada.operator_notes import Notes
from scada.times import DAY
from streams.messages.hourly import Hour, as_hours


@dataclass(frozen=True)
class Scored:
    outcomes: dict[str, Outcome]  # of the turbines that had a new hour
    fleet: Fleet | None
    changes: list[FarmChange]
    closed_a_day: bool


def score_farm(
    monitor: Monitor,
    hours: Sequence[Hour],
    notes: Mapping[str, Notes],
    states: Mapping[str, bytes | None],
    fleet_state: bytes | None,
) -> Scored:
    """`notes` and `states` are by turbine."""
    fleet = monitor.join.fleet(fleet_state) if monitor.join else None
    closed_before = fleet.state.closed if fleet else None
    pieces: dict[str, list[Outcome]] = {}
    changes: list[FarmChange] = []
    for waiting in _rounds(hours, fleet, changes):
        jobs = []
        for turbine, own in zip(waiting, as_hours(waiting.values(), monitor.farm), strict=True):
            state = pieces[turbine][-1].state if turbine in pieces else states[turbine]
            jobs.append(Job(turbine, own, notes[turbine], state))
        for outcome in advance_together(monitor, fleet, jobs):
            if len(outcome.health.time):
                pieces.setdefault(outcome.sender.turbine, []).append(outcome)
    outcomes = {turbine: joined(own) for turbine, own in pieces.items()}
    return Scored(outcomes, fleet, changes, closed_a_day=bool(fleet and fleet.state.closed != closed_before))


def _rounds(hours: Sequence[Hour], fleet: Fleet | None, changes: list[FarmChange]) -> Iterator[dict[str, list[Hour]]]:
    """By turbine. An hour that closes a day does so once all that came before it have been scored."""
    waiting: dict[str, list[Hour]] = {}
    for hour in hours:
        if fleet and not fleet.is_open_to(day := hour.time // DAY):
            if waiting:
                yield waiting
            waiting = {}
            changes += fleet.reach(day)
        waiting.setdefault(hour.turbine, []).append(hour)
    yield waiting
