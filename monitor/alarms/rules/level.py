"""Heat that stands for days: stages from the size, concentration and persistence of a component's anomalies.

A signal's *level* is the running mean of its residual, and its *strength* is the level, less what the farm shares of
it, divided by its threshold. Time is counted in scored hours, so a calm week neither raises nor clears an alarm.
Arrays start with [turbines].
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from monitor.alarms.outlook import outlook, outlook_in_words
from monitor.alarms.patterns import heat_of
from monitor.alarms.profile import MAX_STRENGTH, WARM_BAND
from monitor.alarms.rule import LEAVE_SHARE, Account, AlarmRule, Evidence, StageChange, Verdict
from monitor.output.alerts import CRITICAL, NORMAL, WARNING, WATCH, Outlook
from monitor.state.arrays import Arrays, per_component, per_signal
from scada.arrays import Flags, Floats, Ints, positions, ratio
from scada.times import DAY, day_in_words

if TYPE_CHECKING:  # commands that only read stored state do without torch
    from models.bundle import Model

LEVEL_HALF_LIFE_H = 36
# Strength, and scored hours in a row, that enter watch, warning and critical.
ENTER = np.array([[0.75], [1.0], [2.0]])
PERSIST_H = np.array([[24], [48], [12]])
# With a further signal over its own threshold there is less doubt, and critical comes sooner.
ENTER_CONFIRMED = np.array([[0.75], [1.0], [1.6]])
TOGETHER_DAYS = 30
MIN_CONCENTRATION = 0.4
WARM = 0.4
_WEIGHT = 1 - 0.5 ** (1 / LEVEL_HALF_LIFE_H)
_STAGES = np.array([[WATCH], [WARNING], [CRITICAL]])


@dataclass
class LevelState(Arrays):
    level: Floats = per_signal()
    concentration: Floats = per_signal()  # running share of anomalous hours
    warm_since: Ints = per_signal(dtype=np.int64)  # 0 while the level is unremarkable
    above_h: Ints = per_component(3, dtype=np.int64)  # scored hours in a row that qualify for each stage


class LevelRule(AlarmRule[LevelState]):
    name = "level"
    state_type = LevelState
    follows_idle_hours = False
    budget = 0.5

    def follow(self, state: LevelState, hour: Evidence) -> None:
        """The level of a signal that is not scored stays as it is."""
        # What the level gained since a shift was the sensor's error.
        np.minimum(state.level, hour.before_shift, out=state.level, where=hour.shifted)
        scores = hour.scores
        measured = scores.measured
        most = MAX_STRENGTH * hour.threshold
        capped = np.minimum(np.maximum(scores.known_residual, -most), most)
        state.level += measured * _WEIGHT * (capped - state.level)
        state.concentration += measured * _WEIGHT * (scores.anomaly - state.concentration)
        warm = state.level > WARM * hour.threshold
        since = np.where(state.warm_since > 0, state.warm_since, hour.time[:, None])
        np.copyto(state.warm_since, since * warm, where=hour.scoring[:, None])

    def judge(self, state: LevelState, hour: Evidence) -> Verdict:
        farm = self.farm
        strength = self._strength(state, hour)
        # A level at a lower threshold makes fewer hours anomalous.
        concentrated = state.concentration >= MIN_CONCENTRATION * np.minimum(hour.strictness[self.name], 1) ** 2
        convincing = np.where(hour.scores.scored & concentrated, strength, 0.0)
        raising = farm.greatest(convincing)
        return by_strength(
            state,
            judged=hour.judged,
            raising=raising,
            # Of all signals: a sensor that dies during an alarm does not clear it.
            holding=farm.greatest(self._holding(state, hour)),
            confirmed=self._confirmed(state, strength=convincing, near_critical=raising >= ENTER_CONFIRMED.max()),
        )

    def explain(self, state: LevelState, hour: Evidence, change: StageChange) -> Account:
        own = state[change.turbine : change.turbine + 1]
        strength = (self._strength if change.stage > change.former else self._holding)(state, hour)[change.turbine]
        lead, *others = self.ranked(change, strength)
        shown = [lead, *(signal for signal in others if strength[signal] > WARM)]
        steady = own.level[0]
        if change.stage > change.former:  # the level lags behind heat that is growing
            steady = np.fmax(steady, hour.last_days_mean(change.turbine))
        heat = heat_of(hour, change, lead, size=steady[lead])
        from_load = None if change.stage == NORMAL else heat.from_load
        band = hour.profile.hottest_band(change.turbine, lead)
        sizes = [hour.profile.excess(change.turbine, s)[band] if from_load else steady[s] for s in shown]
        warm = [
            self.excess(hour, change, signal, size, from_load, concentration=own.concentration[0, signal])
            for signal, size in zip(shown, sizes, strict=True)
        ]
        first = warm[0]
        since = change.open_since or int(own.warm_since[0, lead]) or change.time
        if change.stage == NORMAL:
            text = f"back to normal. {first.name} is {first.excess:+.1f} {first.unit} from its expected value."
            text += self.farm_in_words(lead, hour.reference.level[change.turbine, lead])
            return Account(text, since, signals=warm)

        [together] = _warmed_together(own.warm_since, lead=np.array([lead]))
        confirmed_by = [self.farm.names[signal] for signal in positions(together & (strength >= 1))]
        will_be_confirmed = bool((together & (strength >= WARM)).any())
        ahead = outlook_of(self.model, hour, change, lead, will_be_confirmed=will_be_confirmed)
        text = "cooling, but " if change.stage < change.former else ""
        text += f"{heat.in_words(first)}, and has been warm since {day_in_words(since)}; "
        text += f"{first.concentration:.0%} of recent hours are anomalous."
        text += self.farm_in_words(lead, hour.reference.level[change.turbine, lead])
        text += self.witnesses_in_words(confirmed_by, alone=len(warm) == 1 and bool(others)) + outlook_in_words(ahead)
        return Account(text, since, signals=warm, outlook=ahead, confirmed_by=confirmed_by, pattern=heat.pattern)

    def nearness(self, state: LevelState, hour: Evidence) -> Floats:
        return self.farm.greatest(self._strength(state, hour) * hour.scores.scored) / ENTER[0, 0]

    def _strength(self, state: LevelState, hour: Evidence) -> Floats:
        return np.where(self.farm.monitored, (state.level - hour.reference.level) / hour.threshold, 0.0)

    def _holding(self, state: LevelState, hour: Evidence) -> Floats:
        """Light wind dilutes the level of heat under load, and is no evidence that it has gone."""
        loaded = hour.loaded / hour.threshold
        return np.maximum(self._strength(state, hour), loaded * (loaded > WARM_BAND))

    def _confirmed(self, state: LevelState, *, strength: Floats, near_critical: Flags) -> Flags:
        """[turbines, components]: whether a further signal is over its threshold, and warmed with the leading one."""
        confirmed = np.zeros(near_critical.shape, dtype=bool)
        turbine, component = near_critical.nonzero()
        if len(turbine):
            lead = np.where(self.farm.membership[component], strength[turbine], -np.inf).argmax(1)
            together = _warmed_together(state.warm_since[turbine], lead=lead)
            confirmed[turbine, component] = (together & (strength[turbine] >= 1)).any(1)
        return confirmed


def outlook_of(
    model: "Model", hour: Evidence, change: StageChange, signal: int, *, will_be_confirmed: bool
) -> Outlook | None:
    residuals = model.calibration.residuals
    name = model.farm.names[signal]
    described = model.farm.signals[name]
    critical = (ENTER_CONFIRMED if will_be_confirmed else ENTER).max() * hour.threshold[change.turbine, signal]
    critical += hour.reference.level[change.turbine, signal]
    hard_day = residuals.full_load[signal] + hour.offset[change.turbine, signal]
    return outlook(
        name,
        described,
        history=hour.past.history[change.turbine, :, signal],
        time=change.time,
        wander=float(residuals.wander[hour.trained_as[change.turbine], signal]),
        critical=None if change.stage == CRITICAL else float(critical),
        limit=None if described.limit is None else described.limit - float(hard_day),
    )


def by_strength(state: LevelState, *, judged: Flags, raising: Floats, holding: Floats, confirmed: Flags) -> Verdict:
    """Count one hour. Arrays are [turbines, components]; `raising` and `holding` are strengths.

    >>> state = LevelState.blank(signals=1, components=1)
    >>> yes, warm = np.array([[True]]), np.array([[1.1]])
    >>> hours = [by_strength(state, judged=yes, raising=warm, holding=warm, confirmed=~yes) for _ in range(48)]
    >>> [verdict.reached.item() for verdict in (hours[22], hours[23], hours[46], hours[47])]
    [0, 1, 1, 2]
    """
    qualifies = raising[:, None] >= np.where(confirmed[:, None], ENTER_CONFIRMED, ENTER)
    np.copyto(state.above_h, (state.above_h + 1) * qualifies, where=judged[:, None])
    return Verdict(
        judged=judged,
        reached=((state.above_h >= PERSIST_H) * _STAGES).max(1),
        held=(holding[:, None] >= LEAVE_SHARE * ENTER).sum(1),
    )


def mean_strength(state: LevelState, *, threshold: Floats, signals: Flags) -> Floats:
    """[turbines]: how far these signals lie from their expected values, to either side; NaN if there are none."""
    return ratio((np.abs(state.level / threshold) * signals).sum(1), signals.sum(1))


def _warmed_together(warm_since: Ints, *, lead: Ints) -> Flags:
    """[rows, signals]: the further signals that began to warm about when each row's `lead` did."""
    rows = np.arange(len(lead))
    together = np.abs(warm_since - warm_since[rows, lead, None]) <= TOGETHER_DAYS * DAY
    together[rows, lead] = False
    return together
