"""A small excess that stands for weeks against the neighbours, as from early wear. It raises `watch`, and no more."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from monitor.alarms.gap import leeway, widened
from monitor.alarms.rule import LEAVE_SHARE, Account, AlarmRule, Evidence, StageChange, Verdict
from monitor.normal.tolerance import among_neighbours
from monitor.output.alerts import NORMAL, WATCH
from monitor.state.arrays import Arrays, per_component, per_signal
from scada.arrays import Flags, Floats, Ints
from scada.times import day_in_words

# The threshold: this many held-out standard deviations of the lasting gap, and at least this many degrees.
_DEVIATIONS = 5.0
_LEAST_DEGREES = 0.8
_DAYS = 7


@dataclass
class CreepState(Arrays):
    above_days: NDArray[np.uint8] = per_signal(dtype=np.uint8)  # in a row
    stood: Flags = per_signal(dtype=np.bool_)  # for that long, at some time since
    since: Ints = per_signal(dtype=np.int64)  # 0 while it is too small to hold the stage
    nearness: Floats = per_component(dtype=np.float32)


class CreepRule(AlarmRule[CreepState]):
    name = "creep"
    state_type = CreepState

    def follow(self, state: CreepState, hour: Evidence) -> None:
        fresh = hour.gap.fresh
        if fresh.any():
            strength = self._strength(hour)
            np.copyto(state.above_days, np.minimum(state.above_days + 1, _DAYS) * (strength >= 1), where=fresh)
            since = np.where(state.since > 0, state.since, hour.time[:, None])
            np.copyto(state.since, since * (strength >= LEAVE_SHARE), where=fresh)
            state.stood[:] = (state.stood | (state.above_days == _DAYS)) & (state.since > 0)
            standing = np.minimum(hour.gap.lasting, hour.gap.recent / LEAVE_SHARE)
            nearness = self.farm.greatest(standing / self._widened(hour))
            np.copyto(state.nearness, nearness, where=self.farm.greatest(fresh), casting="same_kind")

    def judge(self, state: CreepState, hour: Evidence) -> Verdict:
        if not state.stood.any():
            return hour.quiet
        strength = self._strength(hour)
        # The lasting gap takes weeks to forget a larger heat that has gone.
        stands = state.stood & (hour.gap.recent > hour.gap.lasting / 4)
        reached = stands & (state.above_days == _DAYS) & (strength >= 1) & hour.scores.scored & hour.reference.known
        return Verdict(
            judged=hour.judged,
            reached=WATCH * self.farm.greatest(reached & (hour.gap.recent > LEAVE_SHARE * hour.gap.lasting)),
            held=WATCH * self.farm.greatest(stands & (strength >= LEAVE_SHARE)),
        )

    def explain(self, state: CreepState, hour: Evidence, change: StageChange) -> Account:
        strength = self._strength(hour)[change.turbine]
        lead, *others = self.ranked(change, strength)
        since = change.open_since or int(state.since[change.turbine, lead]) or change.time
        if change.stage == NORMAL:
            now = self.excess(hour, change, lead, hour.gap.recent[change.turbine, lead])
            text = f"back to normal. {now.name} is {now.excess:+.1f} {now.unit} from its neighbours."
            return Account(text, since, signals=[now])
        shown = [lead, *(signal for signal in others if strength[signal] >= LEAVE_SHARE)]
        warm = [self.excess(hour, change, signal, hour.gap.lasting[change.turbine, signal]) for signal in shown]
        confirmed_by = [self.farm.names[signal] for signal in others if strength[signal] >= 1]
        text = "cooling, but " * (change.stage < change.former)
        text += f"{warm[0].name} has crept {warm[0].excess:.1f} {warm[0].unit} above its neighbours, and has stood "
        text += f"apart from them since {day_in_words(since)}."
        text += self.witnesses_in_words(confirmed_by, alone=len(shown) == 1 and bool(others))
        return Account(text, since, signals=warm, confirmed_by=confirmed_by, pattern="creep")

    def nearness(self, state: CreepState, hour: Evidence) -> Floats:
        return state.nearness

    def _strength(self, hour: Evidence) -> Floats:
        return hour.gap.lasting / self._widened(hour)

    def _widened(self, hour: Evidence) -> Floats:
        return widened(hour.strictness[self.name] * self._threshold[hour.trained_as], hour)

    @cached_property
    def _threshold(self) -> Floats:
        """[turbines trained on, signals]"""
        calibration = self.model.calibration
        lasting = among_neighbours(calibration).lasting
        return np.maximum(_DEVIATIONS * lasting, _LEAST_DEGREES * leeway(self.farm) * calibration.residuals.degree)
