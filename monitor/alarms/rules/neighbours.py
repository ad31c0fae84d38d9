"""Heat that stands for days against the neighbours. They explain what the level rule must allow for, so it is sooner.

It raises `watch` and `warning`. Arrays are [turbines, signals].
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from monitor.alarms.outlook import outlook_in_words
from monitor.alarms.patterns import heat_of
from monitor.alarms.rule import LEAVE_SHARE, Account, AlarmRule, Evidence, StageChange, Verdict
from monitor.alarms.rules.level import WARM, LevelRule, outlook_of
from monitor.normal.tolerance import AGEING, Tolerance, among_neighbours
from monitor.output.alerts import NORMAL
from monitor.state.arrays import Arrays, per_signal
from scada.arrays import Floats, Ints
from scada.times import day_in_words

# Strengths that enter watch and warning, and the days in a row that they must last.
_ENTER = np.array([[0.75], [1.0]])
_DAYS = 2
# What a signal ages apart from its neighbours: this many times its held-out creep, within these bounds.
_AGEING_BY_CREEP = 2.0
_LEAST_AGEING = 0.35


@dataclass
class NeighboursState(Arrays):
    above_days: NDArray[np.uint8] = per_signal(len(_ENTER), dtype=np.uint8)
    warm_since: Ints = per_signal(dtype=np.int64)


class NeighboursRule(AlarmRule[NeighboursState]):
    name = "neighbours"
    state_type = NeighboursState

    def follow(self, state: NeighboursState, hour: Evidence) -> None:
        fresh = hour.gap.fresh
        if fresh.any():
            strength = self._strength(hour)
            above_days = np.minimum(state.above_days + 1, _DAYS) * (strength[:, None] >= _ENTER)
            np.copyto(state.above_days, above_days, where=fresh[:, None])
            since = np.where(state.warm_since > 0, state.warm_since, hour.time[:, None])
            np.copyto(state.warm_since, since * (strength > WARM), where=fresh)

    def judge(self, state: NeighboursState, hour: Evidence) -> Verdict:
        if not state.warm_since.any():
            return hour.quiet
        strength = self._strength(hour)[:, None]
        sure = hour.scores.scored & ~hour.in_doubt & hour.reference.known
        return Verdict(
            judged=hour.judged,
            reached=self.farm.greatest(((state.above_days == _DAYS) & (strength >= _ENTER)).sum(1) * sure),
            held=self.farm.greatest((strength >= LEAVE_SHARE * _ENTER).sum(1) * (state.warm_since > 0)),
        )

    def explain(self, state: NeighboursState, hour: Evidence, change: StageChange) -> Account:
        strength = self._strength(hour)[change.turbine]
        gap = hour.gap.recent[change.turbine]
        lead, *others = self.ranked(change, strength)
        since = change.open_since or int(state.warm_since[change.turbine, lead]) or change.time
        against = self.excess(hour, change, lead, gap[lead])
        if change.stage == NORMAL:
            text = f"back to normal. {against.name} is {against.excess:+.1f} {against.unit} from its neighbours."
            return Account(text, since, signals=[against])

        own = np.fmax(gap, hour.last_days_mean(change.turbine))
        heat = heat_of(hour, change, lead, size=own[lead])
        band = hour.profile.hottest_band(change.turbine, lead)
        shown = [lead, *(signal for signal in others if strength[signal] > WARM)]
        sizes = [hour.profile.excess(change.turbine, s)[band] if heat.from_load else own[s] for s in shown]
        warm = [self.excess(hour, change, s, size, heat.from_load) for s, size in zip(shown, sizes, strict=True)]
        confirmed_by = [self.farm.names[signal] for signal in others if strength[signal] >= 1]
        ahead = outlook_of(self.model, hour, change, lead, will_be_confirmed=len(shown) > 1)
        text = "cooling, but " * (change.stage < change.former) + heat.in_words(warm[0])
        text += f", and has been warm since {day_in_words(since)}; "
        text += f"in the last days it stood {against.excess:.1f} {against.unit} above its neighbours."
        text += self.witnesses_in_words(confirmed_by, alone=len(shown) == 1 and bool(others)) + outlook_in_words(ahead)
        return Account(text, since, signals=warm, outlook=ahead, confirmed_by=confirmed_by, pattern=heat.pattern)

    def _strength(self, hour: Evidence) -> Floats:
        threshold = hour.strictness[LevelRule.name] * self._threshold[hour.trained_as]
        return hour.gap.recent / hour.gap.widened(threshold, hour.threshold - hour.allowance)

    @cached_property
    def _threshold(self) -> Floats:
        """[turbines trained on, signals]"""
        calibration = self.model.calibration
        neighbours = among_neighbours(calibration)
        degree = calibration.residuals.degree
        ageing = np.clip(_AGEING_BY_CREEP * neighbours.lasting, _LEAST_AGEING * degree, AGEING * degree)
        return Tolerance(self.farm, calibration.residuals).deviations * np.hypot(neighbours.recent, ageing)
