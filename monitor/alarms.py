"""One turbine's alarms: moves each component through the stages, and words each change."""

import numpy as np

from models.calibration import Residuals
from monitor import stages
from monitor.alerts import CRITICAL, NORMAL, STAGES, Alarm, Excess, Outlook, Sender
from monitor.outlook import outlook
from monitor.state import ComponentState, TurbineState
from scada.arrays import Flags, Floats, any_along, positions
from scada.times import DAY, day_in_words, to_datetime


class Alarms:
    """Arrays are [signals]."""

    def __init__(self, state: TurbineState, residuals: Residuals, turbine: int, sender: Sender) -> None:
        self.state, self.residuals, self.turbine, self.sender = state, residuals, turbine, sender
        self.farm = sender.farm
        self._note_stages()

    def review(self, time: int, scored: Flags, threshold: Floats) -> list[Alarm]:
        """Take one scored hour, after the levels have followed it."""
        levels = self.state.levels
        strength = np.where(self.farm.monitored, levels.level / threshold, 0.0)
        if strength.max() < stages.ENTER[0] and self._at_rest:
            return []
        raising = np.where(scored & (levels.concentration >= stages.MIN_CONCENTRATION), strength, 0.0)
        alarms = []
        for name, signals in self.farm.components.items():
            if scored[signals].any():
                component = self.state.components[name]
                lead = max(signals, key=raising.__getitem__)
                confirmed = raising[lead] >= 1 and bool(self._confirming(lead, raising))
                stage = stages.next_stage(component, raising[lead], strength[signals].max(), confirmed)
                if stage != component.stage:
                    alarms.append(self._change(time, name, stage, strength, threshold))
        self._note_stages()
        return alarms

    def clear(self, time: int, name: str, why: str) -> list[Alarm]:
        """Return a component to normal for a reason that is not in its readings."""
        alarms = [self._alarm(time, name, NORMAL, why, [], None, [])] if self.state.components[name].stage else []
        self.state.components[name] = ComponentState()
        self._note_stages()
        return alarms

    def _confirming(self, lead: int, strength: Floats, least: float = 1.0) -> list[int]:
        """Further signals that are over their thresholds, and began to warm at about the same time."""
        since = self.state.levels.warm_since
        together = (strength >= least) & (np.abs(since - since[lead]) <= stages.TOGETHER_DAYS * DAY)
        return [signal for signal in positions(together) if signal != lead]

    def _note_stages(self) -> None:
        components = [self.state.components[name] for name in self.farm.components]
        self.stage = np.array([component.stage for component in components])
        self.since = np.array([component.since for component in components])
        self.in_alarm = any_along(self.farm.membership[self.stage > NORMAL], 0)
        self._at_rest = not any(component.stage or any(component.above_h) for component in components)

    def _change(self, time: int, name: str, stage: int, strength: Floats, threshold: Floats) -> Alarm:
        levels, component, own = self.state.levels, self.state.components[name], self.farm.components[name]
        lead, *others = sorted(own, key=lambda signal: -strength[signal])
        warm = [self._excess(signal) for signal in (lead, *(s for s in others if strength[s] > stages.WARM))]
        first = warm[0]
        if stage == NORMAL:
            text = f"back to normal. {first.name} is {first.excess:+.1f} {first.unit} from its expected value."
            return self._alarm(time, name, stage, text, warm, None, [])

        if component.stage == NORMAL:
            component.since = int(levels.warm_since[lead]) or time
        followed = self._confirming(lead, strength, stages.WARM)
        critical = (stages.ENTER_CONFIRMED if followed else stages.ENTER)[-1] * float(threshold[lead])
        ahead = self._outlook(time, lead, None if stage == CRITICAL else critical)
        confirming = [self.farm.names[signal] for signal in self._confirming(lead, strength)]
        text = "cooling, but " if stage < component.stage else ""
        text += (
            f"{first.name} is running {first.excess:.1f} {first.unit} above its expected value, and has been "
            f"warm since {day_in_words(component.since)}; {first.concentration:.0%} of recent hours are anomalous."
        )
        if confirming:
            text += f" Confirmed by {', '.join(confirming)}."
        elif len(warm) == 1 and others:
            text += " The component's other sensors read normal, so have this sensor checked too."
        return self._alarm(time, name, stage, text + _outlook_in_words(ahead), warm, ahead, confirming)

    def _excess(self, signal: int) -> Excess:
        levels, name = self.state.levels, self.farm.names[signal]
        excess, share = float(levels.level[signal]), float(levels.concentration[signal])
        return Excess(name, round(excess, 1), self.farm.signals[name].difference_unit, round(share, 2))

    def _outlook(self, time: int, signal: int, critical: float | None) -> Outlook | None:
        name = self.farm.names[signal]
        described, residuals = self.farm.signals[name], self.residuals
        hard_day = residuals.full_load[signal] + self.state.baseline.line[0, signal]
        return outlook(
            name,
            described,
            self.state.anomalies.history[:, signal],
            time,
            wander=float(residuals.wander[self.turbine, signal]),
            critical=critical,
            limit=None if described.limit is None else described.limit - float(hard_day),
        )

    def _alarm(
        self, time: int, name: str, stage: int, text: str, warm: list[Excess], ahead: Outlook | None, by: list[str]
    ) -> Alarm:
        component = self.state.components[name]
        previous, component.stage = component.stage, stage
        return Alarm(
            **self.sender.envelope(time, "alarm", name, STAGES[stage]),
            component=name,
            stage=STAGES[stage],
            previous_stage=STAGES[previous],
            since=to_datetime(component.since),
            signals=warm,
            message=f"{self.sender.turbine} {name.replace('_', ' ')}: {text}",
            action=getattr(self.farm.actions, STAGES[stage]),
            outlook=ahead,
            confirmed_by=by,
        )


def _outlook_in_words(ahead: Outlook | None) -> str:
    if ahead is None:
        return ""
    text = f" The trend is {ahead.trend_per_week:+.1f} {ahead.unit} a week"
    if ahead.earliest and ahead.latest:
        goal = "the critical stage" if ahead.reaches == "critical" else "its limit at full load"
        first, last = (f"{day.day} {day:%b %Y}" for day in (ahead.earliest, ahead.latest))
        text += f", which would reach {goal} between {first} and {last}"
    return text + "."
