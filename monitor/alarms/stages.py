"""The one place where the rules' verdicts become a component's stage, and each change of stage an alarm.

A stage rises at once to the highest that any rule reaches. It falls to the highest that any rule holds, after `LEAVE_H`
hours below it. Only hours that the rule behind the stage has judged count.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from monitor.alarms import gap, profile
from monitor.alarms.gap import Gap
from monitor.alarms.patterns import lead_in_words
from monitor.alarms.profile import LoadProfile
from monitor.alarms.rule import LEAVE_H, Account, AlarmRule, Evidence, StageChange, Verdict
from monitor.alarms.rules import RULES
from monitor.output.alerts import NORMAL, STAGES, Alarm
from monitor.state.arrays import NAME, Arrays, Names, group, groups, per_component
from monitor.turbine import Turbine
from scada.arrays import Flags, Floats, Ints, cells
from scada.times import to_datetime

if TYPE_CHECKING:  # commands that only read stored state do without torch
    from models.bundle import Model


@dataclass
class AlarmState(Arrays):
    stage: Ints = per_component(dtype=np.int64)
    since: Ints = per_component(dtype=np.int64)
    rule: Names = per_component(dtype=NAME)  # behind the stage. If no such rule applies, the first that does takes over
    pattern: Names = per_component(dtype=NAME)
    below_h: Ints = per_component(dtype=np.int64)
    nearness: Floats = per_component(dtype=np.float32, blank=np.nan)  # to an alarm, in the last judged hour
    profile: LoadProfile = group(LoadProfile)
    gap: Gap = group(Gap)
    rules: dict[str, Any] = groups({rule.name: rule.state_type for rule in RULES})


def combine(state: AlarmState, verdicts: Mapping[str, Verdict]) -> Ints:
    """Count one hour. Returns the stages [turbines, components] that are due, and notes the rule behind each."""
    reached = [verdict.reached * verdict.judged for verdict in verdicts.values()]
    held = [verdict.held for verdict in verdicts.values()]
    highest_reached = reduce(np.maximum, reached)
    highest_held = reduce(np.maximum, held)
    rising = highest_reached > state.stage
    below = ~rising & (highest_held < state.stage)
    if not (rising | below | (state.below_h > 0)).any():  # as in most hours
        return state.stage

    names = np.array(list(verdicts), NAME)
    behind = (names[:, None, None] == state.rule).argmax(0)
    counted = rising | np.choose(behind, [verdict.judged for verdict in verdicts.values()])
    below_h = (state.below_h + 1) * below
    falling = counted & (below_h >= LEAVE_H)
    np.copyto(state.below_h, below_h * ~falling, where=counted)
    changing = rising | falling
    if not changing.any():
        return state.stage

    stage = np.where(rising, highest_reached, np.where(falling, highest_held, state.stage))
    deciding = np.where(rising, np.argmax(reached, 0), np.where(stage > NORMAL, np.argmax(held, 0), behind))
    np.copyto(state.rule, names[deciding], where=changing)
    return stage


class Stages:
    def __init__(self, model: "Model", *, further: bool = False) -> None:
        """A `further` method runs beside the one that raises the alerts."""
        self._farm = model.farm
        self._rules = [rule(model) for rule in RULES]
        self._applying = {
            rule.name: rule for rule in self._rules if rule.applies and (rule.asks_the_method or not further)
        }
        self._judges_idle_hours = any(rule.judges_idle_hours for rule in self._applying.values())

    def in_alarm(self, state: AlarmState) -> Flags:
        """[turbines, signals]"""
        return (state.stage > NORMAL).take(self._farm.owner, axis=1) & self._farm.monitored

    def verdicts(self, state: AlarmState, hour: Evidence) -> dict[str, Verdict]:
        """Have the rules take one hour, and change no stage."""
        self._follow(state, hour, self._rules)
        return {name: rule.judge(state.rules[name], hour) for name, rule in self._applying.items()}

    def review(self, state: AlarmState, turbines: Sequence[Turbine], hour: Evidence) -> None:
        """Take one hour."""
        if hour.is_idle and not self._judges_idle_hours:
            self._follow(state, hour, [rule for rule in self._rules if rule.follows_idle_hours])
            return
        stage = combine(state, self.verdicts(state, hour))
        self._measure_nearness(state, hour)
        for cell in cells(stage != state.stage):
            change = _change(state, cell, hour.time, int(stage[cell]))
            rule = self._applying[state.rule[cell].decode()]
            self._raise(state, turbines, change, rule.explain(state.rules[rule.name], hour, change))

    def disregard(
        self, state: AlarmState, turbines: Sequence[Turbine], *, time: Ints, signals: Flags, why: str
    ) -> None:
        """What a sensor read before a repair, or before a person masked it, is no reason to keep an alarm."""
        ended = (state.stage > NORMAL) & ~self._farm.greatest(~signals)
        for cell in cells(ended):
            self._raise(state, turbines, _change(state, cell, time, NORMAL), Account(why, int(state.since[cell])))
        state.since[ended] = 0
        state.below_h[ended] = 0
        state.nearness[~self._farm.greatest(~signals)] = np.nan
        state.profile.reset(signals=signals)
        state.gap.reset(signals=signals)
        for rule in self._rules:
            rule.forget(state.rules[rule.name], signals=signals, components=ended)

    def _follow(self, state: AlarmState, hour: Evidence, rules: Sequence[AlarmRule[Any]]) -> None:
        profile.drop_shift(state.profile, shifted=hour.shifted, before_shift=hour.before_shift)
        profile.follow(state.profile, load=hour.load, scores=hour.scores, threshold=hour.threshold)
        gap.follow(state.gap, hour)
        for rule in rules:
            rule.follow(state.rules[rule.name], hour)

    def _measure_nearness(self, state: AlarmState, hour: Evidence) -> None:
        if hour.judged.any():
            shares = [rule.nearness(state.rules[name], hour) for name, rule in self._applying.items()]
            nearest = reduce(np.fmax, (share for share in shares if share is not None), np.zeros(()))
            np.copyto(state.nearness, nearest, where=hour.judged, casting="same_kind")

    def _raise(self, state: AlarmState, turbines: Sequence[Turbine], change: StageChange, account: Account) -> None:
        turbine = turbines[change.turbine]
        component = list(self._farm.components)[change.component]
        stage = STAGES[change.stage]
        pattern = account.pattern if change.stage else change.former_pattern or account.pattern
        text = account.text + (lead_in_words(pattern, component) if change.stage else "")
        alarm = Alarm(
            **turbine.sender.heading(change.time, "alarm", component, stage),
            component=component,
            stage=stage,
            previous_stage=STAGES[change.former],
            since=to_datetime(account.since),
            signals=list(account.signals),
            message=f"{turbine.sender.turbine} {component.replace('_', ' ')}: {text}",
            action=getattr(self._farm.actions, stage),
            outlook=account.outlook,
            confirmed_by=list(account.confirmed_by),
            pattern=pattern,
        )
        turbine.alerts.append(alarm)
        state.stage[change.turbine, change.component] = change.stage
        state.since[change.turbine, change.component] = account.since
        state.pattern[change.turbine, change.component] = pattern.encode()


def _change(state: AlarmState, cell: tuple[int, int], time: Ints, stage: int) -> StageChange:
    turbine, component = cell
    former = int(state.stage[cell])
    return StageChange(
        turbine=turbine,
        component=component,
        time=int(time[turbine]),
        stage=stage,
        former=former,
        open_since=int(state.since[cell]) if former > NORMAL else None,
        former_pattern=(state.pattern[cell].decode() or None) if former > NORMAL else None,
    )
