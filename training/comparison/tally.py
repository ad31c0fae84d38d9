"""What two models have made of the same hours. It is small, however long they run side by side."""

from msgspec import Struct

from models.life.experience import Experience
from monitor.normal.baseline import LEARNING_H

# Scored hours for each turbine, about three weeks, before two models can be told apart.
ENOUGH_H = LEARNING_H


class Spell(Struct):
    """An alarm, from the hour in which it reached `warning`."""

    turbine: str
    component: str
    time: int
    end: int | None = None
    shared: bool = False  # the other model had an alarm on the component too, at some time meanwhile


class OpenAlarm(Struct):
    """One of the current model's, and what the candidate makes of its heat."""

    stage: int
    since: int
    candidate_stage: int = 0
    unraised_h: int = 0  # scored hours in a row in which it stood at `warning` or above, and the candidate at `normal`
    # Running sums over its recent scored hours: of their weights, and of each model's nearness to an alarm.
    weight: float = 0.0
    heat: float = 0.0
    candidate_heat: float = 0.0


class Side(Struct):
    """One model's sums. They count an hour once for each signal."""

    model: Experience
    scored: int = 0  # of the signals that both have learned
    error: float = 0.0  # of the absolute residuals in `Tally.calm`, in degrees
    covered: int = 0  # those of `Tally.calm` inside the 95 % interval
    scored_alone: set[str] = set()  # signals that it has scored, and the other has not learned
    spells: list[Spell] = []


class Tally(Struct):
    current: Side
    candidate: Side
    false_alarms_per_year: float  # that the farm accepts
    since: int | None = None
    until: int | None = None
    turbines: set[str] = set()  # with a scored hour
    scored_h: int = 0  # turbine-hours that either has scored
    producing: int = 0  # signal-hours, as is the next
    calm: int = 0  # scored by both, healthy by the logbook, and in alarm with neither
    open_alarms: dict[str, dict[str, OpenAlarm]] = {}  # by turbine and component

    @property
    def hours_each(self) -> int:
        """Scored hours for each turbine."""
        return self.scored_h // max(len(self.turbines), 1)

    @property
    def is_enough(self) -> bool:
        return self.hours_each >= ENOUGH_H


class Injected(Struct):
    """Faults that were added to the same records for both models."""

    runs: int
    found_by_current: int
    found_by_candidate: int
