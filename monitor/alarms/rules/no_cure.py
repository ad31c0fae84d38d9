"""Heat that outlasts its repair. It was proven before, so a few hours are enough to raise its alarm again."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.alarms.rule import LEAVE_SHARE, Account, AlarmRule, Evidence, StageChange, Verdict
from monitor.output.alerts import NORMAL, WARNING
from monitor.state.arrays import Arrays, per_signal
from scada.arrays import Floats

# By then the other rules have caught up.
_FOLLOWED_H = 96
# Scored hours, and the mean residual in thresholds that raises the warning after them.
_AFTER_H = np.array([[12], [24]])
_STRENGTH = np.array([[1.5], [1.0]])


@dataclass
class NoCureState(Arrays):
    hours: NDArray[np.uint8] = per_signal(dtype=np.uint8)  # scored since the repair
    mean: Floats = per_signal(dtype=np.float32)  # of their residuals


class NoCureRule(AlarmRule[NoCureState]):
    name = "no_cure"
    state_type = NoCureState

    def follow(self, state: NoCureState, hour: Evidence) -> None:
        if hour.cure_unproven.any():
            counted = hour.cure_unproven & hour.scores.measured & (state.hours < _FOLLOWED_H)
            state.hours += counted
            state.mean += counted * (hour.scores.known_residual - state.mean) / np.maximum(state.hours, 1)

    def judge(self, state: NoCureState, hour: Evidence) -> Verdict:
        if not hour.cure_unproven.any():
            return hour.quiet
        followed = hour.cure_unproven & (state.hours < _FOLLOWED_H)
        strength = (state.mean - hour.reference.level) / hour.threshold * followed
        proven = ((state.hours[:, None] >= _AFTER_H) & (strength[:, None] >= _STRENGTH)).any(1)
        return Verdict(
            judged=hour.judged,
            reached=WARNING * self.farm.greatest(proven & hour.scores.scored & ~hour.in_doubt),
            held=WARNING * self.farm.greatest((strength >= LEAVE_SHARE) & (state.hours >= _AFTER_H.min())),
        )

    def explain(self, state: NoCureState, hour: Evidence, change: StageChange) -> Account:
        since = change.open_since or change.time
        if change.stage == NORMAL:
            return Account("back to normal. The heat that outlasted the logged work has gone.", since)
        lead, *_ = self.ranked(change, (state.mean / hour.threshold)[change.turbine])
        warm = self.excess(hour, change, lead, size=state.mean[change.turbine, lead])
        text = f"{warm.name} is still {warm.excess:.1f} {warm.unit} above its expected value, in the "
        text += f"{state.hours[change.turbine, lead]} scored hours since work was logged. It does not look cured."
        return Account(text, since, signals=[warm])
