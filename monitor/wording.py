"""What an alarm tells its reader. Here `state` holds one turbine, and arrays are [signals]."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.bundle import Model
from models.detector import Rule
from monitor import concentration, stages
from monitor.alerts import CRITICAL, NORMAL, WARNING, Excess, Outlook
from monitor.outlook import outlook
from monitor.state import State
from scada.arrays import Floats, positions
from scada.farm import Farm
from scada.times import day_in_words


@dataclass(frozen=True)
class Account:
    text: str
    since: int
    signals: Sequence[Excess] = ()
    outlook: Outlook | None = None
    confirmed_by: Sequence[str] = ()


def account_by_levels(
    model: Model, trained_as: int, state: State, component: int, stage: int, time: int, threshold: Floats
) -> Account:
    farm, levels, former = model.farm, state.levels, state.alarms.stage[0, component]
    strength = np.where(farm.monitored, levels.level[0] / threshold, 0.0)
    lead, *others = sorted(positions(farm.membership[component]), key=lambda signal: -strength[signal])
    shown = [lead, *(signal for signal in others if strength[signal] > stages.WARM)]
    warm = [_excess(farm, signal, levels.level[0], levels.concentration[0]) for signal in shown]
    first, since = warm[0], int(state.alarms.since[0, component] if former else levels.warm_since[0, lead] or time)
    if stage == NORMAL:
        text = f"back to normal. {first.name} is {first.excess:+.1f} {first.unit} from its expected value."
        return Account(text, since, warm)

    followed, confirming = (
        positions(stages.confirming(strength[None], levels.warm_since, np.array([lead]), least)[0])
        for least in (stages.WARM, 1.0)
    )
    critical = float((stages.ENTER_CONFIRMED if followed else stages.ENTER).max() * threshold[lead])
    ahead = _outlook(model, trained_as, state, lead, time, None if stage == CRITICAL else critical)
    confirmed_by = [farm.names[signal] for signal in confirming]
    text = "cooling, but " if stage < former else ""
    text += (
        f"{first.name} is running {first.excess:.1f} {first.unit} above its expected value, and has been "
        f"warm since {day_in_words(since)}; {first.concentration:.0%} of recent hours are anomalous."
    )
    if confirmed_by:
        text += f" Confirmed by {', '.join(confirmed_by)}."
    elif len(warm) == 1 and others:
        text += " The component's other sensors read normal, so have this sensor checked too."
    return Account(text + _outlook_in_words(ahead), since, warm, ahead, confirmed_by)


def account_by_rule(
    model: Model, rule: Rule, state: State, component: int, stage: int, time: int, indicator: Floats, residual: Floats
) -> Account:
    """`indicator` is NaN where this hour was not scored."""
    farm, method = model.farm, model.training.method
    since = int(state.alarms.since[0, component]) if state.alarms.stage[0, component] else time
    if stage == NORMAL:
        return Account(f"back to normal. {method} has found nothing in {stages.LEAVE_H} scored hours.", since)
    threshold = rule.thresholds[stage - WARNING]
    hours = np.bitwise_count(state.levels.exceeded[0, stage - WARNING])
    lead = max(positions(farm.membership[component] & ~np.isnan(indicator)), key=lambda s: (hours[s], indicator[s]))
    against = f"{indicator[lead]:.2f}, against a threshold of {threshold[lead]:.2f}"
    if np.isnan(residual[lead]):
        return Account(f"{method} finds the last hours like those before a logged failure: {against}.", since)
    warm = _excess(farm, lead, residual, np.nan_to_num(concentration.share(state.anomalies.last_day)[0]))
    text = (
        f"{warm.name} is {warm.excess:.1f} {warm.unit} above what {method} expects. Its health indicator is {against}"
    )
    often = f", and was above that in {hours[lead]} of the last {rule.of} hours" if rule.of > 1 else ""
    return Account(f"{text}{often}.", since, [warm])


def _excess(farm: Farm, signal: int, excess: Floats, share: Floats) -> Excess:
    name = farm.names[signal]
    return Excess(
        name, round(float(excess[signal]), 1), farm.signals[name].difference_unit, round(float(share[signal]), 2)
    )


def _outlook(
    model: Model, trained_as: int, state: State, signal: int, time: int, critical: float | None
) -> Outlook | None:
    name, residuals = model.farm.names[signal], model.calibration.residuals
    described, hard_day = model.farm.signals[name], residuals.full_load[signal] + state.baseline.line[0, 0, signal]
    return outlook(
        name,
        described,
        state.anomalies.history[0, :, signal],
        time,
        wander=float(residuals.wander[trained_as, signal]),
        critical=critical,
        limit=None if described.limit is None else described.limit - float(hard_day),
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
