"""What a sensor check is given, and the verbs that each one has. `checks/` holds them, one to a file."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar, Generic, TypeVar

import numpy as np
from msgspec import Struct

from models.calibration import Calibration
from monitor.sensors.readings import Readings
from monitor.state.arrays import Arrays, Names
from scada.arrays import Flags, Floats, Ints
from scada.farm import Farm

# Counts of bad hours halve in a day. Two bad hours close together name a fault; one never does.
BAD_HOURS_FADE = 0.5 ** (1 / 24)
ENOUGH_BAD_HOURS = 1.4

Cell = tuple[int, int]  # turbine, signal
S = TypeVar("S", bound=Arrays)


class SensorHour(Struct, frozen=True, kw_only=True, dict=True):
    """One hour of each turbine. Arrays are [turbines, signals] unless marked."""

    time: Ints  # [turbines]
    trained_as: Ints  # [turbines]
    readings: Readings
    values: Floats
    expected: Floats  # NaN where it is no ground for a judgement
    checked: Flags  # neither masked nor trusted by a person
    withheld: Flags  # from the model, as faulty or too warm
    fault: Names  # for which a signal was masked when the hour began
    steady: Flags  # [turbines, 1], in unbroken production
    turning: Flags  # [turbines, 1]
    pitched: Flags  # [turbines, 1], with the blades turned out of the wind: at rated power, or curtailed
    recent: Flags  # [turbines, 1], whether the last steady hour was at most a few days ago

    @cached_property
    def residual(self) -> Floats:
        return self.values - self.expected

    @cached_property
    def judged(self) -> Flags:
        return ~np.isnan(self.residual)

    @cached_property
    def in_use(self) -> Flags:
        return self.checked & (self.fault == b"")


class Finding(Struct, frozen=True):
    """Signals that show a kind of fault in this hour."""

    kind: str
    signals: Flags  # [turbines, signals]
    lasted_h: Ints | int = 1  # this hour included
    corrects: tuple[str, ...] = ()  # earlier findings, which more hours of evidence have shown to be of this kind


class Review(Struct, frozen=True, kw_only=True):
    """What an hour says of masked signals. Arrays broadcast to [turbines, signals]."""

    telling: Flags | np.bool_  # whether it says anything
    calm: Flags  # the fault does not show
    refuted: Flags | np.bool_ = np.False_  # the sensor was not to blame, and is unmasked at once
    why_refuted: str = ""


class SensorCheck(ABC, Generic[S]):
    """Only `state` may remember anything, and no turbine's result may depend on another's.

    Each hour the checks `follow`, then `judge`, then `review` the signals that are masked on their word.
    """

    name: ClassVar[str]  # under which its state is stored
    state_type: type[S]
    # The kinds of fault that it names, each with the calm hours after which the sensor is well again.
    kinds: ClassVar[dict[str, int]]
    reported_as: ClassVar[dict[str, str]] = {}  # for a kind that alerts give under another check's name

    def __init__(self, farm: Farm, calibration: Calibration) -> None:
        self.farm = farm
        self.calibration = calibration
        self.limits = calibration.sensors

    @abstractmethod
    def follow(self, state: S, hour: SensorHour) -> None:
        """Take in one hour."""

    @abstractmethod
    def judge(self, state: S, hour: SensorHour) -> list[Finding]:
        """The more specific kinds first."""

    @abstractmethod
    def explain(self, state: S, cell: Cell, kind: str) -> str:
        """The words between a signal's name and "since 1 Aug 2017"."""

    def doubts(self, state: S, hour: SensorHour) -> Flags | np.bool_:
        """Signals that it suspects in this hour, and may soon mask. The fast alarm rules wait for its verdict."""
        return np.False_

    def review(self, state: S, hour: SensorHour, kind: str, found: Flags) -> Review:
        """`found` has the signals of all checks' findings. By default a sensor recovers while its turbine turns."""
        return Review(telling=hour.turning, calm=~found)

    def resume(self, state: S, cell: Cell) -> None:
        """A signal is back in use, whichever check had masked it."""

    def forget(self, state: S, signals: Flags) -> None:
        """Start afresh, after a repair or on a person's word."""
        state.reset(signals=signals)
