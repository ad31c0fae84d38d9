"""The way through a batch of hours: events, expected values, sensors, anomalies, alarms.

Each step takes one hour of every turbine that has one left. Arrays are [turbines, signals] within a step.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from models.bundle import Model
from models.detector import Expectation
from monitor import baseline, concentration, stages
from monitor.alarms import Alarms
from monitor.health import Health
from monitor.operation import Operation
from monitor.sensors.checks import Hour, SensorChecks
from monitor.sensors.readings import describe
from monitor.sensors.shifts import Shifts
from monitor.state import State
from monitor.tolerance import Tolerance
from monitor.turbine import Turbine
from scada.arrays import Flags, Floats, Ints, any_along, positions, ratio
from scada.batch import Batch
from scada.events import Event, repaired
from scada.masks import covered
from scada.times import DAY, HOUR, day_in_words

# Across a longer pause, a changed residual may have grown slowly, and is no evidence of a jump.
_RECENT = 3 * DAY
# Hours to recompute at once when the hidden signals turn out otherwise than was assumed.
_LOOKAHEAD_H = 96


@dataclass(frozen=True)
class Yardsticks:
    """What follows from a model, worked out once."""

    model: Model
    operation: Operation
    tolerance: Tolerance
    shifts: Shifts

    @classmethod
    def of(cls, model: Model, false_alarms_per_year: float) -> Self:
        farm, calibration = model.farm, model.calibration
        tolerance = Tolerance(farm, calibration.residuals, false_alarms_per_year)
        return cls(model, Operation(farm, calibration.envelope), tolerance, Shifts(farm, calibration))


class Run:
    """`walk` updates `state`, adds to the turbines' alerts, and returns the health of the batch's rows."""

    def __init__(self, yardsticks: Yardsticks, turbines: Sequence[Turbine], state: State, batch: Batch) -> None:
        self.model, self.operation, self.tolerance = yardsticks.model, yardsticks.operation, yardsticks.tolerance
        model, farm, count = self.model, self.model.farm, len(batch.lengths)
        self.farm, self.turbines, self.state, self.batch = farm, turbines[:count], state[:count], batch
        self.trained_as = np.array([turbine.trained_as for turbine in self.turbines])
        self.sensors, self.alarms = SensorChecks(yardsticks.shifts, turbines), Alarms(model, turbines)
        self.health = Health.blank(batch.hours, farm)

        self.by_hand, self.trusted = self._masks()
        unusable = self.by_hand | ~model.calibration.envelope.known
        self.checked = ~unusable & ~self.trusted
        hours = batch.hours.without(unusable) if unusable.any() else batch.hours
        wrong = self.operation.impossible(hours.slots)
        self.hours, impossible = hours.without_slots(wrong, farm), any_along(wrong, 1)
        self.missing = np.isnan(self.hours.values)
        usable = Batch(self.hours, batch.lengths, batch.last_time)
        self.readings = describe(usable, self.state.sensors.last_slots, farm)
        self.state.sensors.last_slots[:] = self.hours.slots[batch.last_rows]
        self.readings.invalid[impossible], self.readings.absent[impossible] = True, False
        self.unbroken = self.operation.unbroken(self.hours.slots)
        self.inputs = model.detector.observe(usable, self.trained_as, self.state.memory)
        # What will be hidden depends on each hour before; assume that it stays as it is. One call
        # then serves all rows, and the networks' weights are read once.
        self.assumed = self.missing | self._withheld(self.state)[batch.turbine]
        self.expectation = model.detector.expect(self.inputs, self.assumed)

    def walk(self) -> Health:
        repairs, health = self._repairs(), self.health
        for step, (rows, count) in enumerate(self.batch.steps()):
            if count < len(self.trained_as):
                self.state, self.trained_as = self.state[:count], self.trained_as[:count]
            time = self.hours.time[rows]
            self._begin(rows, time, repairs.get(step, []))
            self._hour(rows, time)
            self.state.time[:] = time
            concentration.close_days(self.state.anomalies, (time + HOUR) % DAY == 0, time, self.turbines)
        health.masked[:] = self.missing | health.faulty
        health.faulty[:] &= ~self.by_hand
        if self.model.detector.rule:
            health.abstained[:] = self.farm.monitored & ~health.masked & np.isnan(self.expectation.offset)
        return health

    def _masks(self) -> tuple[Flags, Flags]:
        """[rows, signals]: what people have masked, and what they trust against the sensor checks."""
        by_hand, trusted = np.zeros((2, *self.batch.hours.values.shape), dtype=bool)
        for number, turbine in enumerate(self.turbines):
            for flags, masks in ((by_hand, turbine.notes.masks), (trusted, turbine.notes.trusted)):
                if masks:
                    rows = self.batch.rows_of(number)
                    flags[rows] = covered(masks, self.batch.hours.time[rows], self.farm)
        return by_hand, trusted & ~by_hand

    def _repairs(self) -> dict[int, list[tuple[int, Event]]]:
        """For each step, the events that it is the first to know of, each with its turbine."""
        due: dict[int, list[tuple[int, Event]]] = {}
        for number, turbine in enumerate(self.turbines):
            if turbine.notes.events:
                # Training has already taken in the events before its end.
                first = min(self.state.started[number], self.model.training.until)
                ends = self.hours.time[self.batch.rows_of(number)] + HOUR
                for event in sorted(turbine.notes.events, key=lambda e: (e.over, e.component, e.remarks)):
                    if first <= event.over < ends[-1] and (event.component, event.over) not in turbine.repairs:
                        turbine.repairs.append((event.component, event.over))
                        due.setdefault(int(np.searchsorted(ends, event.over, "right")), []).append((number, event))
        return due

    def _begin(self, rows: slice, time: Ints, repairs: Sequence[tuple[int, Event]]) -> None:
        """Account for the time since the last hour, and for what people have said."""
        state = self.state
        if (paused := (state.time > 0) & (time > state.time + HOUR)).any():
            state.running_h[paused] = 0
            concentration.skip(state.anomalies, paused, state.time, time, self.turbines)
        for number, event in repairs:
            signals = (np.arange(len(time)) == number)[:, None] & repaired(event.component, self.farm)
            logged = f"work was logged on {day_in_words(event.over)}"
            self.sensors.release(state.sensors, time, signals, f"is checked afresh, as {logged}")
            self.alarms.disregard(state, time, signals, f"{logged}. Its normal is being learned again.")
            baseline.restart(state.baseline, self.model.calibration.residuals, signals)
            np.copyto(state.anomalies.history, np.nan, where=signals[:, None])
        if self.trusted[rows].any():
            self.sensors.release(state.sensors, time, self.trusted[rows], "was cleared by an operator")
        if self.by_hand[rows].any():
            why = "an operator has masked its sensors, so it is unmonitored."
            self.alarms.disregard(state, time, self.by_hand[rows], why)

    def _hour(self, rows: slice, time: Ints) -> None:
        state, health, operation, values = self.state, self.health, self.operation, self.hours.values[rows]
        hidden = self.missing[rows] | (state.sensors.fault > 0)
        running = operation.is_running(values, hidden)
        state.running_h[:] = (state.running_h + 1) * running
        steady = state.running_h >= operation.envelope.steady_after_h[0]
        scoring, judging = steady & operation.is_covered(values, hidden), steady & self.unbroken[rows]
        expectation = self._expectation(rows, steady)
        expected = baseline.adjusted(state.baseline, self.model.calibration.residuals, expectation.value)
        if state.baseline.hours_left.any():
            raw = np.where(hidden | ~scoring[:, None], np.nan, values - expectation.value)
            ceiling = self.tolerance.ceiling[self.trained_as]
            baseline.learn(state.baseline, self.model.calibration.residuals, expectation.value, raw, ceiling)
            expected[baseline.is_guess(state.baseline)] = np.nan

        judged = np.where(judging[:, None] & ~self.tolerance.unsure(hidden), expected, np.nan)
        turning, recent = running | operation.is_turning(values, hidden), time - state.last_steady <= _RECENT
        hour = Hour(time, self.readings[rows], values, judged, self.checked[rows], judging, turning, recent)
        if (jumped := self.sensors.check(state.sensors, hour, self.trained_as)).any():
            # What the level gained since the jump was the sensor's error.
            np.minimum(state.levels.level, state.sensors.drift, out=state.levels.level, where=jumped)
        np.copyto(state.last_steady, time, where=judging)

        health.faulty[rows], health.producing[rows] = state.sensors.fault > 0, running
        health.expected[rows] = np.where(scoring[:, None], expected, np.nan)
        residual = values - health.expected[rows]
        if scoring.any():
            self._score(rows, time, scoring, residual, expectation, hidden)
        scored, anomaly = health.scored[rows], health.anomaly[rows]
        health.concentration[rows] = concentration.count(state.anomalies, time, scored, anomaly, residual)
        health.stage[rows], health.since[rows], health.drift[rows] = state.alarms.stage, state.alarms.since, state.drift

    def _expectation(self, rows: slice, wanted: Flags) -> Expectation:
        withheld = self._withheld(self.state)
        if stale := positions(wanted & any_along(self.assumed[rows] != (self.missing[rows] | withheld), 1)):
            own = (self.batch.rows_of(number) for number in stale)
            ahead = np.concatenate([later[later >= rows.start][:_LOOKAHEAD_H] for later in own])
            self.assumed[ahead] = self.missing[ahead] | withheld[self.batch.turbine[ahead]]
            self.expectation[ahead] = self.model.detector.expect(self.inputs[ahead], self.assumed[ahead])
        return self.expectation[rows]

    def _withheld(self, state: State) -> Flags:
        """A faulty sensor must not shape what is expected of the rest.

        Nor must a component in alarm, unless the method would then abstain, and never see the alarm end.
        """
        faulty = state.sensors.fault > 0
        return faulty if self.model.detector.rule else faulty | self.alarms.in_alarm(state)

    def _score(
        self, rows: slice, time: Ints, scoring: Flags, residual: Floats, expectation: Expectation, hidden: Flags
    ) -> None:
        state, health, rule = self.state, self.health, self.model.detector.rule
        below, above = self.tolerance.interval(expectation, self.trained_as, hidden)
        health.lower[rows], health.upper[rows] = health.expected[rows] + below, health.expected[rows] + above
        threshold = self.tolerance.threshold(state, self.trained_as, hidden)
        usable = scoring[:, None] & self.farm.monitored & ~health.faulty[rows] & ~self.missing[rows]
        if rule:
            measure, limit = expectation.offset + expectation.slope * np.nan_to_num(residual), rule.thresholds[0]
            health.indicator[rows] = np.where(usable, measure, np.nan)
        else:
            measure, limit = residual, above
        health.scored[rows] = scored = usable & ~np.isnan(measure)
        health.anomaly[rows] = anomaly = scored & (measure > limit)
        stages.follow(state.levels, time, scoring, scored & ~np.isnan(residual), residual, anomaly, threshold)
        if rule:
            self.alarms.review_by_rule(rule, state, time, scored, measure, residual)
        else:
            self.alarms.review(state, time, scored, threshold)
        calm = scored & ~self.alarms.in_alarm(state)
        drift = ratio((np.abs(state.levels.level / threshold) * calm).sum(1), calm.sum(1))
        np.copyto(state.drift, drift, where=drift >= 0)
