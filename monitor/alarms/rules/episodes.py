"""Short peaks of heat that keep coming back, as from a slipping bearing. They raise `watch`, and no more."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.alarms.rule import Account, AlarmRule, Evidence, StageChange, Verdict
from monitor.output.alerts import NORMAL, WATCH
from monitor.state.arrays import Arrays, per_signal
from scada.arrays import Floats

# A peak rises this far above the hours before it, and ends when it is below half of that.
_DEGREES = 2.5
_HALF_WIDTHS = 1.4
_BEFORE_WEIGHT = 1 - 0.5 ** (1 / 3)
_LONGEST_H = 12
# The count of peaks halves in about a month of operation. One a week keeps it near the number that raises the stage.
_FADE = 0.5 ** (1 / 500)
_RAISED_BY = 5.0
_HELD_BY = 2.5
_MOST = 8  # so that the stage ends about six weeks after the last peak
# Heat that follows the load comes and goes too, but so does the load.
_LOAD_RISE = 0.25


@dataclass
class EpisodesState(Arrays):
    before: Floats = per_signal(dtype=np.float32)  # running mean of the residual, held during a peak
    load_before: Floats = per_signal(dtype=np.float32)  # the same of the load
    peak: Floats = per_signal(dtype=np.float32)  # the highest residual of a peak under way; 0 for none
    peak_h: NDArray[np.uint8] = per_signal(dtype=np.uint8)
    count: Floats = per_signal(dtype=np.float32)  # of peaks, fading
    size: Floats = per_signal(dtype=np.float32)  # their mean height


class EpisodesRule(AlarmRule[EpisodesState]):
    name = "episodes"
    state_type = EpisodesState
    follows_idle_hours = False

    def follow(self, state: EpisodesState, hour: Evidence) -> None:
        measured = hour.scores.measured
        residual = hour.scores.known_residual
        least = _DEGREES * self.model.calibration.residuals.degree + _HALF_WIDTHS * hour.scores.half_width
        rise = (residual - np.maximum(state.before, 0)) / (least + hour.allowance)
        harder = np.fmax(hour.load, 0)[:, None] - state.load_before
        peaking = measured & (rise >= 1) & (harder < _LOAD_RISE)
        if peaking.any() or state.peak_h.any():
            peaking |= measured & (rise >= 0.5) & (state.peak_h > 0)
            self._follow_peaks(state, residual=residual, peaking=peaking, over=measured & ~peaking)
        weight = _BEFORE_WEIGHT * (measured & ~(peaking & (state.peak_h <= _LONGEST_H)))
        state.before += weight * (residual - state.before)
        state.load_before += weight * harder
        np.multiply(state.count, _FADE, out=state.count, where=measured)

    def judge(self, state: EpisodesState, hour: Evidence) -> Verdict:
        if not (state.count >= _HELD_BY).any():
            return hour.quiet
        return Verdict(
            judged=hour.judged,
            reached=WATCH * self.farm.greatest((state.count >= _RAISED_BY) & hour.scores.scored),
            held=WATCH * self.farm.greatest(state.count >= _HELD_BY),
        )

    def explain(self, state: EpisodesState, hour: Evidence, change: StageChange) -> Account:
        since = change.open_since or change.time
        if change.stage == NORMAL:
            return Account("back to normal. Its peaks of heat have become rare.", since)
        lead, *_ = self.ranked(change, state.count[change.turbine])
        peak = self.excess(hour, change, lead, size=state.size[change.turbine, lead])
        text = "cooling, but " * (change.stage < change.former)
        text += f"{peak.name} keeps rising for a few hours, to about {peak.excess:.1f} {peak.unit} above its expected "
        text += f"value: at least {int(state.count[change.turbine, lead])} times in recent weeks."
        return Account(text, since, signals=[peak], pattern="episodes")

    def nearness(self, state: EpisodesState, hour: Evidence) -> Floats:
        return self.farm.greatest(state.count) / _RAISED_BY

    @staticmethod
    def _follow_peaks(state: EpisodesState, *, residual: Floats, peaking: np.ndarray, over: np.ndarray) -> None:
        ended = over & (state.peak_h > 0) & (state.peak_h <= _LONGEST_H)
        np.minimum(state.count + ended, _MOST, out=state.count)
        state.size += ended * (state.peak - state.size) / np.maximum(state.count, 1)
        state.peak[:] = np.where(peaking, np.maximum(state.peak, residual), state.peak) * ~over
        state.peak_h[:] = np.minimum(state.peak_h + peaking, _LONGEST_H + 1) * ~over
