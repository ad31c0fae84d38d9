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
# Without a residual, only a rise at a load that has grown by less than this is unexplained.
_LOAD_RISE = 0.05
_COOL_DEGREES = 5


@dataclass
class LimitState(Arrays):
    time: Ints = per_turbine(dtype=np.int64)  # this and the next three are of the last hour
    load: Floats = per_turbine()
    value: Floats = per_signal(dtype=np.float32, blank=np.nan)
    residual: Floats = per_signal(dtype=np.float32, blank=np.nan)
    rises: Floats = per_signal(2, dtype=np.float32)  # in the last two hours, as far as the load does not explain them
    standing: Standing = group(Standing)


class LimitRule(AlarmRule[LimitState]):
    name = "limit"
    state_type = LimitState
    asks_the_method = False
    judges_idle_hours = True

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
        state.rises[:, 0] = state.rises[:, 1]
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
            trend = f"{state.rises[change.turbine, -1, lead]:.1f} {signal.difference_unit} an hour"
            text += f" and rises by {trend}, which would reach {limit} within {AHEAD_H} hours."
        heat = heat_of(hour, change, lead, size=hour.scores.known_residual[cell], sudden=not change.open_since)
        warm = [self.excess(hour, change, lead, heat.size, heat.from_load)] if hour.scores.measured[cell] else []
        return Account(text, since, signals=warm, pattern=heat.pattern)

    def _headroom(self, state: LimitState, hour: Evidence) -> Floats:
        """NaN with no limit or no reading."""
        return self._limits - hour.highest - self._rise_ahead(state, hour)

    def _rise_ahead(self, state: LimitState, hour: Evidence) -> Floats:
        """In `AHEAD_H`, for a reading far above what is expected. A rise that is slowing goes on slowing."""
        before, last = np.maximum(state.rises, 0).astype(np.float64).swapaxes(0, 1)
        slowing = np.minimum(last / np.where(before > 0, before, np.inf), 1)
        ahead = np.minimum(before, last) * sum(slowing**hours for hours in range(1, AHEAD_H + 1))
        hard_day = self.model.calibration.residuals.full_load + hour.offset
        scores = hour.scores
        return ahead * np.where(
            scores.measured, scores.known_residual > 2 * scores.half_width, ~(hour.values <= hard_day)
        )

    @cached_property
    def _limits(self) -> Floats:
        return np.array([s.limit if s.component else None for s in self.farm.signals.values()], dtype=np.float64)
