"""Heat under load: stages from a signal's level in one band of load, which light wind does not dilute."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.calibration import Residuals
from monitor.alarms.patterns import heat_of
from monitor.alarms.rule import LEAVE_SHARE, Account, AlarmRule, Evidence, StageChange, Verdict
from monitor.normal.tolerance import half_widths
from monitor.output.alerts import NORMAL
from monitor.state.arrays import Arrays
from scada.arrays import Floats
from scada.times import day_in_words

# Strengths that enter watch, warning and critical.
_ENTER = np.array([0.75, 1.0, 2.0])
# The threshold. A band has few hours, often of one storm, so it is near two half-widths of a single hour's interval.
# The degrees stand for what a storm longer than any in training does to a signal that is otherwise well predicted.
_DEGREES = 3.3
_HALF_WIDTHS = 1.2


@dataclass
class LoadState(Arrays):
    """The profile that all rules share holds all that it needs."""


class LoadRule(AlarmRule[LoadState]):
    name = "load"
    state_type = LoadState
    budget = 0.25

    def follow(self, state: LoadState, hour: Evidence) -> None:
        pass

    def judge(self, state: LoadState, hour: Evidence) -> Verdict:
        strength = self._strength(hour)
        return Verdict(
            judged=hour.judged,
            reached=_ENTER.searchsorted(self.farm.greatest(strength * hour.scores.scored), "right"),
            held=(LEAVE_SHARE * _ENTER).searchsorted(self.farm.greatest(strength), "right"),
        )

    def explain(self, state: LoadState, hour: Evidence, change: StageChange) -> Account:
        strength = self._strength(hour)[change.turbine]
        lead, *others = self.ranked(change, strength)
        since = change.open_since or change.time
        if change.stage == NORMAL:
            level = self.excess(hour, change, lead, size=hour.loaded[change.turbine, lead])
            text = f"back to normal. {level.name} is {level.excess:+.1f} {level.unit} from what is expected under load."
            return Account(text, since, signals=[level])
        shown = [lead, *(signal for signal in others if strength[signal] >= LEAVE_SHARE * _ENTER[0])]
        band = hour.profile.hottest_band(change.turbine, lead)
        sizes = [hour.profile.excess(change.turbine, signal)[band] for signal in shown]
        heat = heat_of(hour, change, lead, size=sizes[0])
        warm = [self.excess(hour, change, s, size, heat.from_load) for s, size in zip(shown, sizes, strict=True)]
        text = "cooling, but " * (change.stage < change.former) + heat.in_words(warm[0])
        text += f", and has been warm since {day_in_words(since)}." if change.open_since else "."
        text += self.farm_in_words(lead, hour.reference.by_load[change.turbine, band, lead])
        confirmed_by = [self.farm.names[signal] for signal in others if strength[signal] >= 1]
        text += self.witnesses_in_words(confirmed_by, alone=bool(others) and len(shown) == 1)
        return Account(text, since, signals=warm, confirmed_by=confirmed_by, pattern=heat.pattern)

    def nearness(self, state: LoadState, hour: Evidence) -> Floats:
        return self.farm.greatest(self._strength(hour) * hour.scores.scored) / _ENTER[0]

    def _strength(self, hour: Evidence) -> Floats:
        threshold = hour.strictness[self.name] * self._threshold[hour.trained_as] + hour.allowance
        return hour.loaded / threshold

    @cached_property
    def _threshold(self) -> Floats:
        return load_threshold(self.model.calibration.residuals)


def load_threshold(residuals: Residuals) -> Floats:
    """[turbines trained on, signals]"""
    return _DEGREES * residuals.degree + _HALF_WIDTHS * half_widths(residuals)[:, -1, 1]
