"""Heat that is large and came within hours, as from a stopped fan or a seizing bearing.

A signal's *rise* is its residual above that of the last weeks, or above the farm's. It is measured in thresholds.
"""

from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from monitor.alarms.patterns import heat_of
from monitor.alarms.rule import Account, AlarmRule, Evidence, StageChange, Verdict
from monitor.alarms.standing import Standing
from monitor.output.alerts import CRITICAL, NORMAL, WARNING
from monitor.state.arrays import Arrays, group, per_signal
from scada.arrays import Flags, Floats, positions

# The threshold. Healthy parts pass several half-widths of their interval for hours: an oil heater in light wind, a
# bearing after greasing, a fan that switches late. That costs a well predicted signal degrees more than half-widths.
_DEGREES = 8.4
_HALF_WIDTHS = 2.3
# The hours after a start count too, since a turbine whose cooling has stopped may trip before it is ever steady.
_DEGREES_AFTER_START = 1.5
_USUAL_WEIGHT = 1 - 0.5 ** (1 / 150)
# However rough a signal's history, no healthy part is this much too warm.
_MOST_DEGREES = 32.0
_MOST_DEGREES_IF_UNKNOWN = 40.0  # to the model, which then errs more
# Rises, and the hours in a row that they must last: for a runaway, two for warning, and one for critical.
_RISES = np.array([[0.62], [0.85], [1.0], [2.0]])
_IN_A_ROW_H = np.array([[3], [7], [4], [3]], dtype=np.uint8)
# A runaway needs less of a rise, as it has been growing for longer than a passing peak lasts.
_BEGUN = 0.28
_BEGUN_H = 15
_BEGUN_OF_H = 18
# But a storm beyond all training grows like that too, and has warmed healthy gearboxes by nearly this much.
_RUNAWAY_DEGREES = 10.5
_HOT = 0.5


@dataclass
class SuddenState(Arrays):
    usual: Floats = per_signal(dtype=np.float32)  # running mean of the residual
    above_h: NDArray[np.uint8] = per_signal(
        len(_RISES), dtype=np.uint8
    )  # hours of production in a row, at most `_IN_A_ROW_H`
    begun: NDArray[np.uint32] = per_signal(dtype=np.uint32)  # one bit for each of the last hours of production
    standing: Standing = group(Standing)


class SuddenRule(AlarmRule[SuddenState]):
    name = "sudden"
    state_type = SuddenState
    follows_idle_hours = False
    budget = 0.25

    def follow(self, state: SuddenState, hour: Evidence) -> None:
        measured = hour.scores.roughly_measured
        residual = hour.scores.rough_residual
        above_usual = residual - np.maximum(state.usual, hour.reference.level)
        rise = above_usual / self._threshold(hour)
        state.usual += measured * _USUAL_WEIGHT * (residual - state.usual)
        above_h = np.minimum(state.above_h + 1, _IN_A_ROW_H) * (rise[:, None] >= _RISES)
        above_h[:, 0] *= above_usual >= hour.strictness[self.name] * _RUNAWAY_DEGREES * self._degree
        np.copyto(state.above_h, above_h, where=measured[:, None])
        np.copyto(state.begun, (state.begun << 1 | (rise >= _BEGUN)) & (2**_BEGUN_OF_H - 1), where=measured)
        if hour.shifted.any():  # what was seen until then was a sensor's error, and a context sensor's spoils all
            spoilt = hour.shifted | (hour.shifted & ~self.farm.monitored).any(1, keepdims=True)
            state.above_h *= ~spoilt[:, None]
            state.begun *= ~spoilt

    def judge(self, state: SuddenState, hour: Evidence) -> Verdict:
        lasted = state.above_h == _IN_A_ROW_H
        measured = hour.scores.roughly_measured
        judged = self.farm.greatest(measured)
        if not (lasted.any() or state.standing.stage.any()):
            return replace(hour.quiet, judged=judged)
        runaway, lasting, large, huge = lasted.swapaxes(0, 1)
        warning = lasting | large | (runaway & (np.bitwise_count(state.begun) >= _BEGUN_H))
        sure = measured & ~hour.in_doubt & ~hour.context_in_doubt & ~self._outvoted(state, measured)
        reached = np.where(huge, CRITICAL, WARNING * warning) * sure
        hot = measured & (hour.scores.rough_residual >= _HOT * self._threshold(hour))
        state.standing.hold(reached=reached, hot=hot, cool=measured & ~hot, load=hour.load)
        return Verdict(
            judged=judged, reached=self.farm.greatest(reached), held=self.farm.greatest(state.standing.stage)
        )

    def explain(self, state: SuddenState, hour: Evidence, change: StageChange) -> Account:
        since = change.open_since or change.time
        if change.stage == NORMAL:
            return Account("back to normal. The heat has not come back at the load at which it showed.", since)
        residual = hour.scores.rough_residual[change.turbine]
        strength = residual / self._threshold(hour)[change.turbine]
        lead, *others = self.ranked(change, state.standing.stage[change.turbine] * 10 + np.nan_to_num(strength))
        uncured = hour.cure_unproven[change.turbine, lead]
        heat = heat_of(hour, change, lead, size=residual[lead], sudden=not uncured)
        first = self.excess(hour, change, lead, heat.size, heat.from_load)
        further = [signal for signal in positions(strength >= _HOT) if signal in others]
        text = heat.in_words(first) + (", which came within hours." if heat.pattern == "sudden" else ".")
        text += " It was hot before the logged work too, and does not look cured." if uncured else ""
        if change.stage < change.former:
            text = f"cooling, but {first.name} rose sharply, and has yet to stay cool at the same load."
        confirmed_by = [self.farm.names[signal] for signal in further]
        text += self.witnesses_in_words(confirmed_by, alone=bool(others) and not (strength[others] >= _BEGUN).any())
        warm = [first, *(self.excess(hour, change, signal, residual[signal]) for signal in further)]
        return Account(text, since, signals=warm, confirmed_by=confirmed_by, pattern=heat.pattern)

    def _outvoted(self, state: SuddenState, measured: Flags) -> Flags:
        """Two twins read normal. The sensor checks then get the time that they need to name a wrong gain."""
        normal = (measured & (state.begun & 1 == 0)).astype(np.float32)
        return (normal @ self.model.calibration.sensors.twins.T >= 2) & (np.bitwise_count(state.begun) < _BEGUN_H)

    @property
    def _degree(self) -> Floats:
        return self.model.calibration.residuals.degree

    def _threshold(self, hour: Evidence) -> Floats:
        degree = self._degree
        known = hour.trained_as[:, None] < len(self.model.training.turbines)
        most = np.where(known, _MOST_DEGREES, _MOST_DEGREES_IF_UNKNOWN) * degree
        steady = np.minimum(_DEGREES * degree + _HALF_WIDTHS * hour.scores.half_width, most)
        after_start = ~hour.scoring[:, None] * _DEGREES_AFTER_START * degree
        return hour.strictness[self.name] * (steady + after_start) + hour.allowance
