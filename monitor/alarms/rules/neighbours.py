"""Heat that grows for days against the neighbours. They explain what the level rule must allow for, so it is sooner.

It raises `watch` and `warning`, and leaves `critical` to the others. Arrays are [turbines, signals].
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from monitor.alarms.gap import leeway, widened
from monitor.alarms.outlook import outlook_in_words
from monitor.alarms.patterns import heat_of
from monitor.alarms.rule import LEAVE_SHARE, Account, AlarmRule, Evidence, StageChange, Verdict
from monitor.alarms.rules.level import WARM, outlook_of
from monitor.normal.tolerance import AGEING, Tolerance, among_neighbours, half_widths
from monitor.output.alerts import NORMAL, WARNING
from monitor.state.arrays import Arrays, per_component, per_signal
from scada.arrays import Floats, Ints
from scada.times import day_in_words

# The gap forgets its past in days, so it has more tries a year at its threshold than the level has.
_DEVIATIONS = 3.5
# One sensor may wander on its own. Without a second one of its component, it must show this many times as much.
_ALONE = 1.5
# The gap must exceed that of the last weeks by this many degrees. One that only stands is creep.
_GROWN = 0.6
# What a signal ages apart from its neighbours: this many times its held-out creep, and at least this many degrees.
_AGEING_BY_CREEP = 2.0
_LEAST_AGEING = 0.35
# Faults that nobody logged widen a small farm's held-out gaps. Two signals need at most this share of the level's.
_MOST = 0.6
_BY_WEATHER = (0.95, 1.5)  # the least and the greatest factor
_WATCH_HELD_BY = 0.85  # one day proves little
_ONE, _TWO = range(2)


@dataclass
class NeighboursState(Arrays):
    # The first day above the threshold reaches watch, and the second in a row warning.
    reached: NDArray[np.uint8] = per_component(dtype=np.uint8)
    warm_since: Ints = per_signal(dtype=np.int64)
    held: NDArray[np.uint8] = per_component(dtype=np.uint8)  # the highest stage since it was last well below
    nearness: Floats = per_component(dtype=np.float32)


class NeighboursRule(AlarmRule[NeighboursState]):
    name = "neighbours"
    state_type = NeighboursState

    def follow(self, state: NeighboursState, hour: Evidence) -> None:
        gap = hour.gap
        if not gap.moved.any():
            return
        strength = self._strength(hour)
        since = np.where(state.warm_since > 0, state.warm_since, hour.time[:, None])
        np.copyto(state.warm_since, since * (strength[:, _TWO] > WARM), where=gap.moved)
        moved = self.farm.greatest(gap.moved)
        growth = gap.recent - gap.lasting
        enough = _GROWN * self.model.calibration.residuals.degree
        grown = growth >= enough
        nearness = self._of_components(np.minimum(strength, (growth / enough)[:, None]))
        np.copyto(state.nearness, nearness, where=moved, casting="same_kind")
        raising = self._of_components(strength * (gap.fresh & grown)[:, None])
        np.copyto(state.reached, np.minimum(state.reached + 1, WARNING) * (raising >= 1), where=moved)
        held = np.maximum(state.held, state.reached)
        held *= self._of_components(strength) >= np.where(held == WARNING, LEAVE_SHARE, _WATCH_HELD_BY)
        np.copyto(state.held, held, where=moved)

    def judge(self, state: NeighboursState, hour: Evidence) -> Verdict:
        if not state.held.any():
            return hour.quiet
        sure = self.farm.greatest(hour.reference.known) & ~self.farm.greatest(hour.in_doubt)
        reached = state.reached.astype(np.int64) * sure
        return Verdict(judged=hour.judged, reached=reached, held=state.held.astype(np.int64))

    def explain(self, state: NeighboursState, hour: Evidence, change: StageChange) -> Account:
        strength = self._strength(hour)[change.turbine, _TWO]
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

    def nearness(self, state: NeighboursState, hour: Evidence) -> Floats:
        return state.nearness

    def _of_components(self, strength: Floats) -> Floats:
        """[turbines, 2, signals] -> [turbines, components]: the strongest signal alone, or the weaker of two."""
        ranked = np.sort(np.where(self.farm.membership, strength[:, :, None], 0), 3)
        return np.maximum(ranked[:, _ONE, :, -1], ranked[:, _TWO, :, -2:-1].max(2, initial=0))

    def _strength(self, hour: Evidence) -> Floats:
        """[turbines, 2, signals]: for a signal alone, and beside a second one."""
        thresholds = hour.strictness[self.name] * self._thresholds[:, hour.trained_as]
        # Healthy turbines lie further apart on hard days, as their intervals show.
        thresholds *= np.clip(hour.gap.half_width / self._usual_half_width[hour.trained_as], *_BY_WEATHER)
        return (hour.gap.recent / widened(thresholds, hour)).swapaxes(0, 1)

    @cached_property
    def _usual_half_width(self) -> Floats:
        """[turbines trained on, signals]"""
        return half_widths(self.model.calibration.residuals)[:, :, 1].mean(1)

    @cached_property
    def _thresholds(self) -> Floats:
        """[2, turbines trained on, signals]"""
        calibration = self.model.calibration
        neighbours = among_neighbours(calibration)
        degree = calibration.residuals.degree
        least = _LEAST_AGEING * leeway(self.farm) * degree
        ageing = np.clip(_AGEING_BY_CREEP * neighbours.lasting, least, AGEING * degree)
        level = Tolerance(self.farm, calibration.residuals)
        measured = np.hypot(_DEVIATIONS * neighbours.recent, level.deviations * ageing)
        return np.array(
            [_ALONE * measured, np.minimum(measured, np.maximum(_MOST * level.threshold, level.deviations * least))]
        )
