"""What a way to raise an alarm is given, and the verbs that each one has. `rules/` holds them, one to a file."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

from msgspec import Struct

from monitor.anomalies.concentration import AnomalyState
from monitor.anomalies.scores import Scores
from monitor.output.alerts import Excess, Outlook
from monitor.state.arrays import Arrays
from scada.arrays import Flags, Floats, Ints

if TYPE_CHECKING:  # commands that only read stored state do without torch
    from models.bundle import Model

# A stage falls after this many judged hours in which no rule holds it.
LEAVE_H = 72

S = TypeVar("S", bound=Arrays)


class Evidence(Struct, frozen=True, kw_only=True):
    """One hour of each turbine, producing or not. Arrays are [turbines, signals] unless marked."""

    time: Ints  # [turbines]
    trained_as: Ints  # [turbines]
    scoring: Flags  # [turbines], in steady production and in conditions that training covered
    scores: Scores
    threshold: Floats  # what a healthy signal's running mean of the residual stays under
    offset: Floats  # of the turbine's own normal from the model's
    past: AnomalyState  # of the hours before this one
    shifted: Flags  # sensors that were found in this hour to have jumped or drifted
    before_shift: Floats  # the mean residual that those had until then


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


class Account(Struct, frozen=True):
    """What an alarm tells its reader."""

    text: str
    since: int
    signals: Sequence[Excess] = ()
    outlook: Outlook | None = None
    confirmed_by: Sequence[str] = ()


class AlarmRule(ABC, Generic[S]):
    """Only `state` may remember anything, and no turbine's result may depend on another's.

    Each hour all rules `follow`, and those that apply `judge`. The one that changes a stage must `explain`.
    """

    name: ClassVar[str]  # under which its state is stored
    state_type: type[S]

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

    def forget(self, state: S, *, signals: Flags, components: Flags) -> None:
        """These signals were repaired or masked by a person, which has ended the alarms of these components."""
        state.reset(signals=signals, components=components)

    def excess(self, signal: int, *, size: float, concentration: float) -> Excess:
        name = self.farm.names[signal]
        return Excess(
            name=name,
            excess=round(float(size), 1),
            unit=self.farm.signals[name].difference_unit,
            concentration=round(float(concentration), 2),
        )
