"""Moves each turbine's components through the stages, and raises an alarm for each change."""

from collections.abc import Sequence

import numpy as np

from models.bundle import Model
from models.detector import Rule
from monitor import stages
from monitor.alerts import NORMAL, STAGES, Alarm
from monitor.state import State
from monitor.turbine import Turbine
from monitor.wording import Account, account_by_levels, account_by_rule
from scada.arrays import Flags, Floats, Ints, cells
from scada.times import to_datetime


class Alarms:
    """Arrays are [turbines, signals]."""

    def __init__(self, model: Model, turbines: Sequence[Turbine]) -> None:
        self.model, self.farm, self.turbines = model, model.farm, turbines

    def in_alarm(self, state: State) -> Flags:
        return (state.alarms.stage > NORMAL)[:, self.farm.owner] & self.farm.monitored

    def review(self, state: State, time: Ints, scored: Flags, threshold: Floats) -> None:
        """Take one scored hour, after the levels have followed it."""
        farm, levels, alarms = self.farm, state.levels, state.alarms
        strength = np.where(farm.monitored, levels.level / threshold, 0.0)
        if strength.max() < stages.ENTER.min() and not alarms.stage.any() and not alarms.above_h.any():
            return
        by_signal = np.where(scored & (levels.concentration >= stages.MIN_CONCENTRATION), strength, 0.0)
        raising, confirmed = farm.greatest(by_signal), np.zeros(alarms.stage.shape, dtype=bool)
        turbine, component = (raising >= stages.ENTER_CONFIRMED.max()).nonzero()
        if len(turbine):
            lead = np.where(farm.membership[component], by_signal[turbine], -np.inf).argmax(1)
            confirmed[turbine, component] = stages.confirming(by_signal[turbine], levels.warm_since[turbine], lead).any(
                1
            )
        stage = stages.next_stage(alarms, farm.greatest(scored), raising, farm.greatest(strength), confirmed)
        for number, changed in cells(stage != alarms.stage):
            own, about = state[number : number + 1], (changed, int(stage[number, changed]), int(time[number]))
            account = account_by_levels(self.model, self.turbines[number].trained_as, own, *about, threshold[number])
            self._raise(state, number, *about, account)

    def review_by_rule(
        self, rule: Rule, state: State, time: Ints, scored: Flags, indicator: Floats, residual: Floats
    ) -> None:
        """The same for a detector with a rule of its own."""
        by_signal = stages.stage_by_rule(state.levels, rule, scored, indicator)
        reached, held = self.farm.greatest(by_signal * scored), self.farm.greatest(by_signal)
        stage = stages.settle(state.alarms, self.farm.greatest(scored), reached, held)
        for number, changed in cells(stage != state.alarms.stage):
            own, about = state[number : number + 1], (changed, int(stage[number, changed]), int(time[number]))
            measured = np.where(scored[number], indicator[number], np.nan)
            self._raise(
                state, number, *about, account_by_rule(self.model, rule, own, *about, measured, residual[number])
            )

    def disregard(self, state: State, time: Ints, signals: Flags, why: str) -> None:
        """What a sensor read before a repair, or before a person masked it, is no reason to keep an alarm."""
        stages.forget(state.levels, signals)
        alarms = state.alarms
        for number, component in cells((alarms.stage > NORMAL) & ~self.farm.greatest(~signals)):
            account = Account(why, int(alarms.since[number, component]))
            self._raise(state, number, component, NORMAL, int(time[number]), account)
            for counter in alarms.arrays():
                counter[number, ..., component] = 0

    def _raise(self, state: State, number: int, component: int, stage: int, time: int, account: Account) -> None:
        turbine, name, alarms = self.turbines[number], list(self.farm.components)[component], state.alarms
        alarm = Alarm(
            **turbine.sender.heading(time, "alarm", name, STAGES[stage]),
            component=name,
            stage=STAGES[stage],
            previous_stage=STAGES[alarms.stage[number, component]],
            since=to_datetime(account.since),
            signals=list(account.signals),
            message=f"{turbine.sender.turbine} {name.replace('_', ' ')}: {account.text}",
            action=getattr(self.farm.actions, STAGES[stage]),
            outlook=account.outlook,
            confirmed_by=list(account.confirmed_by),
        )
        turbine.alerts.append(alarm)
        alarms.stage[number, component], alarms.since[number, component] = stage, account.since
