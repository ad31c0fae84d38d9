"""What a way to raise an alarm is given, and the verbs that each one has. `rules/` holds them, one to a file."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

import numpy as np
from msgspec import Struct

from monitor.alarms.gap import Gap
from monitor.alarms.profile import LoadProfile
from monitor.anomalies.concentration import AnomalyState, last_days_mean, share
from monitor.anomalies.scores import Scores
from monitor.fleet.reference import Reference
from monitor.output.alerts import Excess, Outlook, Pattern
from monitor.state.arrays import Arrays
from scada.arrays import Flags, Floats, Ints, positions

if TYPE_CHECKING:  # commands that only read stored state do without torch
    from models.bundle import Model

# A stage falls after this many judged hours in which no rule holds it.
LEAVE_H = 72
# A stage is held until well below where it is entered.
LEAVE_SHARE = 0.6
_WORTH_TELLING = 0.5

S = TypeVar("S", bound=Arrays)


class Evidence(Struct, frozen=True, kw_only=True, dict=True):
    """One hour of each turbine, producing or not. Arrays are [turbines, signals] unless marked."""

    time: Ints  # [turbines]
    trained_as: Ints  # [turbines]
    scoring: Flags  # [turbines], in steady production and in conditions that training covered
    load: Floats  # [turbines], power over rated power; NaN where there is none to go by
    values: Floats  # NaN where the sensor is masked
    highest: Floats  # the hour's highest reading that the one before or after bears out
    scores: Scores
    judged: Flags  # [turbines, components], with a scored signal
    strictness: Mapping[str, Floats | float]  # by rule, a factor on its thresholds
    threshold: (
        Floats  # what a healthy signal's running mean of the residual stays under, at the level rule's strictness
    )
    allowance: Floats  # the part of that which has an innocent explanation, such as a masked context signal
    profile: LoadProfile  # this hour included
    reference: Reference
    gap: Gap  # this hour included
    monitored: Flags  # [signals]
    learning: Flags  # their own normal
    renewed: Flags  # the same, or have done so since training
    above_model: Floats  # the residual before the turbine's baseline; NaN unless the hour could be scored
    in_doubt: Flags  # sensors that a check suspects, and has yet to mask or to clear
    context_in_doubt: Flags  # [turbines, 1], the same of power or ambient temperature, or only wind tells the load
    cure_unproven: Flags  # hot until a repair, and still learning their new normal
    offset: Floats  # of the turbine's own normal from the model's
    past: AnomalyState  # of the hours before this one
    shifted: Flags  # sensors that were found in this hour to have jumped or drifted
    before_shift: Floats  # the mean residual that those had until then

    @cached_property
    def is_idle(self) -> bool:
        """No turbine is producing, and no sensor has just shifted. Where there are few, many hours are like that."""
        return not (self.scoring.any() or self.scores.roughly_measured.any() or self.shifted.any())

    @cached_property
    def loaded(self) -> Floats:
        """The highest level outside light wind, above the farm's in the same band."""
        return (self.profile.level[:, 1:] - self.reference.by_load[:, 1:]).max(1)

    def last_days_mean(self, turbine: int) -> Floats:
        return last_days_mean(self.past, turbine)

    @cached_property
    def quiet(self) -> "Verdict":
        """Of a rule that has nothing to raise or to hold, as in most hours."""
        normal = np.zeros(self.judged.shape, dtype=np.int64)
        return Verdict(judged=self.judged, reached=normal, held=normal)


class Verdict(Struct, frozen=True, kw_only=True):
    """Arrays are [turbines, components]."""

    judged: Flags  # whether the hour is evidence. Only such hours raise this rule's alarm, or count towards its end
    reached: Ints  # the stage that the rule would raise
    held: Ints  # the stage that it would keep, which may take less


class StageChange(Struct, frozen=True, kw_only=True):
    turbine: int  # positions in the arrays
    component: int
    time: int
    stage: int
    former: int
    open_since: int | None  # None if the component was normal
    former_pattern: Pattern | None


class Account(Struct, frozen=True):
    """What an alarm tells its reader."""

    text: str
    since: int
    signals: Sequence[Excess] = ()
    outlook: Outlook | None = None
    confirmed_by: Sequence[str] = ()
    pattern: Pattern = "steady"  # an alarm that ends keeps the one that it had


class AlarmRule(ABC, Generic[S]):
    """Only `state` may remember anything, and a turbine's result may depend on others only by its reference.

    Each hour all rules `follow`, and those that apply `judge`. The one that changes a stage must `explain`.
    """

    name: ClassVar[str]  # under which its state is stored
    state_type: type[S]
    budget: ClassVar[float] = 0.0  # its share of the false alarms. With one, it must follow `Evidence.strictness`
    asks_the_method: ClassVar[bool] = True  # if not, it says nothing of whether a further method agrees
    follows_idle_hours: ClassVar[bool] = True  # False saves time, where such an hour changes nothing in its state
    judges_idle_hours: ClassVar[bool] = False  # it must, if its verdict can be `judged` with no residual

    def __init__(self, model: "Model") -> None:
        self.model = model
        self.farm = model.farm

    @property
    def applies(self) -> bool:
        """A method that brings its paper's rule is judged by that alone."""
        return self.model.detector.rule is None

    @abstractmethod
    def follow(self, state: S, hour: Evidence) -> None:
        """Take in one hour."""

    @abstractmethod
    def judge(self, state: S, hour: Evidence) -> Verdict:
        """Called once for each hour, so it may count them."""

    @abstractmethod
    def explain(self, state: S, hour: Evidence, change: StageChange) -> Account:
        """Why the rule raises or holds the new stage, or why the alarm that it held is over."""

    def nearness(self, state: S, hour: Evidence) -> Floats | None:
        """[turbines, components]: the heat as a share of the lowest threshold, for a rule that sees heat coming."""
        return None

    def forget(self, state: S, *, signals: Flags, components: Flags) -> None:
        """These signals were repaired or masked by a person, which has ended the alarms of these components."""
        state.reset(signals=signals, components=components)

    def ranked(self, change: StageChange, strength: Floats) -> list[int]:
        """The component's signals, the strongest first. `strength` is [signals]."""
        return sorted(positions(self.farm.membership[change.component]), key=lambda signal: -strength[signal])

    def excess(
        self,
        hour: Evidence,
        change: StageChange,
        signal: int,
        size: float,
        from_load: float | None = None,
        concentration: float | None = None,
    ) -> Excess:
        """The concentration is by default that of the last day."""
        name = self.farm.names[signal]
        if concentration is None:
            concentration = np.nan_to_num(share(hour.past.last_day[change.turbine, None])[0, signal])
        return Excess(
            name=name,
            excess=round(float(size), 1),
            unit=self.farm.signals[name].difference_unit,
            concentration=round(float(concentration), 2),
            from_load=from_load,
        )

    def farm_in_words(self, signal: int, shared: float) -> str:
        """Nothing, unless the neighbours have a good part of a degree too."""
        if shared < _WORTH_TELLING * self.model.calibration.residuals.degree[signal]:
            return ""
        unit = self.farm.signals[self.farm.names[signal]].difference_unit
        return f" Of that, the neighbours share {shared:.1f} {unit}."

    @staticmethod
    def witnesses_in_words(confirmed_by: Sequence[str], *, alone: bool) -> str:
        if confirmed_by:
            return f" Confirmed by {', '.join(confirmed_by)}."
        return " The component's other sensors read normal, so have this sensor checked too." if alone else ""
