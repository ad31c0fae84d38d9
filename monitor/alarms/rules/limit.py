"""A reading that has reached its signal's `limit`, or will within hours. It needs no model, and no scored hour."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from monitor.alarms.patterns import heat_of
from monitor.alarms.rule import Account, AlarmRule, Evidence, StageChange, Verdict
from monitor.alarms.standing import Standing
from monitor.output.alerts import CRITICAL, NORMAL
from monitor.state.arrays import Arrays, group, per_signal, per_turbine
from scada.arrays import Floats, Ints
from scada.times import HOUR

AHEAD_H = 3
# A trend is the least rise of this many hours in a row.
_TREND_H = 2
# Without a residual, only a rise at a load that has grown by less than this is unexplained.
_LOAD_RISE = 0.05
_COOL_DEGREES = 5


@dataclass
class LimitState(Arrays):
    time: Ints = per_turbine(dtype=np.int64)  # this and the next three are of the last hour
    load: Floats = per_turbine()
    value: Floats = per_signal(dtype=np.float32, blank=np.nan)
    residual: Floats = per_signal(dtype=np.float32, blank=np.nan)
    rises: Floats = per_signal(_TREND_H, dtype=np.float32)  # that the load does not explain, newest last
    standing: Standing = group(Standing)


class LimitRule(AlarmRule[LimitState]):
    name = "limit"
    state_type = LimitState
    asks_the_method = False

    @property
    def applies(self) -> bool:
        return self.farm.has_limits

    def follow(self, state: LimitState, hour: Evidence) -> None:
        if not self.applies:
            return
        residual = np.where(hour.scores.measured, hour.scores.residual, np.nan)
        unexplained = residual - state.residual
        no_harder = ~(hour.load - state.load > _LOAD_RISE)[:, None]
        rise = np.where(no_harder | ~np.isnan(unexplained), np.fmin(hour.values - state.value, unexplained), 0.0)
        follows = (hour.time == state.time + HOUR)[:, None] & ~hour.in_doubt & ~np.isnan(hour.values - state.value)
        state.rises[:, :-1] = state.rises[:, 1:]
        state.rises[:, -1] = np.where(follows, rise, 0.0)
        state.time[:] = hour.time
        state.load[:] = hour.load
        state.value[:] = hour.values
        state.residual[:] = residual

    def judge(self, state: LimitState, hour: Evidence) -> Verdict:
        headroom = self._headroom(state, hour)
        reached = CRITICAL * ((headroom <= 0) & ~hour.in_doubt)
        cool = headroom > _COOL_DEGREES * self.model.calibration.residuals.degree
        state.standing.hold(reached=reached, hot=reached > 0, cool=cool, load=hour.load)
        return Verdict(
            judged=self.farm.greatest(~np.isnan(headroom)),
            reached=self.farm.greatest(reached),
            held=self.farm.greatest(state.standing.stage),
        )

    def explain(self, state: LimitState, hour: Evidence, change: StageChange) -> Account:
        since = change.open_since or change.time
        if change.stage == NORMAL:
            return Account("back to normal. It has stayed well under its limit, also at the same load.", since)
        headroom = np.nan_to_num(self._headroom(state, hour)[change.turbine], nan=np.inf)
        lead, *_ = self.ranked(change, np.where(hour.in_doubt[change.turbine], -np.inf, -headroom))
        cell = (change.turbine, lead)
        name = self.farm.names[lead]
        signal = self.farm.signals[name]
        limit = f"its limit of {self._limits[lead]:g} {signal.unit}".rstrip()
        text = f"{name} reads {hour.highest[cell]:.1f} {signal.unit}".rstrip()
        if hour.highest[cell] >= self._limits[lead]:
            text += f", and has reached {limit}."
        else:
            trend = f"{self._trend(state, hour)[cell]:.1f} {signal.difference_unit} an hour"
            text += f" and rises by {trend}, which would reach {limit} within {AHEAD_H} hours."
        heat = heat_of(hour, change, lead, size=hour.scores.known_residual[cell], sudden=not change.open_since)
        warm = [self.excess(hour, change, lead, heat.size, heat.from_load)] if hour.scores.measured[cell] else []
        return Account(text, since, signals=warm, pattern=heat.pattern)

    def _headroom(self, state: LimitState, hour: Evidence) -> Floats:
        """NaN with no limit or no reading."""
        return self._limits - hour.highest - AHEAD_H * self._trend(state, hour)

    def _trend(self, state: LimitState, hour: Evidence) -> Floats:
        """A part that warms to a healthy temperature slows down, so a trend counts only beyond what is expected."""
        hard_day = self.model.calibration.residuals.full_load + hour.offset
        beyond = np.where(hour.scores.measured, hour.scores.known_residual > 2 * hour.scores.half_width, False)
        return np.maximum(state.rises.min(1), 0) * (beyond | (~hour.scores.measured & ~(hour.values <= hard_day)))

    @cached_property
    def _limits(self) -> Floats:
        return np.array([s.limit if s.component else None for s in self.farm.signals.values()], dtype=np.float64)
