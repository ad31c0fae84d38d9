"""The way through a batch of hours. `Run.walk` lists it from top to bottom. Arrays are [turbines, signals]."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.bundle import Model
from models.detector import Expectation
from monitor.alarms.rule import Evidence
from monitor.alarms.rules.level import LevelRule, mean_strength
from monitor.alarms.stages import Stages
from monitor.anomalies import concentration
from monitor.anomalies.scores import Scores, score
from monitor.inputs.operation import Conditions, Operation
from monitor.inputs.repairs import repairs_by_step
from monitor.inputs.screening import Screened, screen
from monitor.normal import baseline
from monitor.normal.expectations import Expectations
from monitor.normal.tolerance import Tolerance
from monitor.output.health import Health
from monitor.sensors.check import SensorHour
from monitor.sensors.masking import Masking
from monitor.state.turbine_state import State
from monitor.step import Step, steps_of
from monitor.turbine import Turbine
from scada.arrays import Flags, Floats
from scada.batch import Batch
from scada.events import repaired
from scada.times import DAY, HOUR, day_in_words

# Across a longer pause, a changed residual may have grown slowly, and is no evidence of a jump.
_RECENT = 3 * DAY


@dataclass(frozen=True, kw_only=True)
class Run:
    model: Model
    operation: Operation
    tolerance: Tolerance
    masking: Masking
    stages: Stages

    def walk(self, batch: Batch, turbines: Sequence[Turbine], state: State) -> Health:
        """Updates `state`, adds to the turbines' alerts, and returns the health of the batch's rows."""
        trained_as = np.array([turbine.trained_as for turbine in turbines])
        usable, inputs = screen(batch, turbines, self.operation, last_slots=state.sensors.last_slots)
        repairs = repairs_by_step(batch, turbines, started=state.started, trained_until=self.model.training.until)
        expectations = Expectations.compute(
            self.model.detector, usable, trained_as=trained_as, memory=state.memory, withheld=self._withheld(state)
        )
        health = Health.blank(batch.hours, self.model.farm)

        steps = steps_of(batch, turbines=turbines, trained_as=trained_as, state=state, inputs=inputs, repairs=repairs)
        for step in steps:
            self._pass_pauses(step)
            self._apply_repairs(step)
            self._apply_peoples_masks(step)
            conditions = self._find_conditions(step)
            expectation = expectations.of_step(step.rows, withheld=self._withheld(step.state), wanted=conditions.steady)
            expected = self._adjust_to_baseline(step, conditions, expectation.value)
            shifted = self._check_sensors(step, conditions, expected)
            scores = self._find_anomalies(step, conditions, expectation, expected)
            evidence = self._gather_evidence(step, conditions, scores, shifted)
            self.stages.review(step.state.alarms, step.turbines, evidence)
            self._measure_drift(step, evidence)
            self._record(step, conditions, scores, health)
            self._end_hour(step)

        self._record_unused(inputs, expectations.expectation, health)
        return health

    def _withheld(self, state: State) -> Flags:
        """A faulty sensor must not shape what is expected of the rest.

        Nor must a component in alarm, unless the method would then abstain, and never see the alarm end.
        """
        faulty = state.sensors.faulty
        return faulty if self.model.detector.rule else faulty | self.stages.in_alarm(state.alarms)

    def _pass_pauses(self, step: Step) -> None:
        state = step.state
        paused = (state.time > 0) & (step.time > state.time + HOUR)
        if paused.any():
            state.running_h[paused] = 0
            concentration.skip(state.anomalies, step.turbines, paused=paused, last=state.time, time=step.time)

    def _apply_repairs(self, step: Step) -> None:
        state = step.state
        for number, event in step.repairs:
            signals = (np.arange(len(step.time)) == number)[:, None] & repaired(event.component, self.model.farm)
            logged = f"work was logged on {day_in_words(event.over)}"
            why = f"is checked afresh, as {logged}"
            self.masking.release(state.sensors, step.turbines, time=step.time, signals=signals, why=why)
            why = f"{logged}. Its normal is being learned again."
            self.stages.disregard(state.alarms, step.turbines, time=step.time, signals=signals, why=why)
            baseline.restart(state.baseline, self.model.calibration.residuals, signals)
            np.copyto(state.anomalies.history, np.nan, where=signals[:, None])

    def _apply_peoples_masks(self, step: Step) -> None:
        state = step.state
        if step.inputs.trusted.any():
            why = "was cleared by an operator"
            self.masking.release(state.sensors, step.turbines, time=step.time, signals=step.inputs.trusted, why=why)
        if step.inputs.by_hand.any():
            why = "an operator has masked its sensors, so it is unmonitored."
            self.stages.disregard(state.alarms, step.turbines, time=step.time, signals=step.inputs.by_hand, why=why)

    def _find_conditions(self, step: Step) -> Conditions:
        hidden = step.inputs.missing | step.state.sensors.faulty
        return self.operation.conditions(values=step.inputs.values, hidden=hidden, running_h=step.state.running_h)

    def _adjust_to_baseline(self, step: Step, conditions: Conditions, by_model: Floats) -> Floats:
        """The expected values for these very turbines; NaN while their own normal is still a guess."""
        own = step.state.baseline
        residuals = self.model.calibration.residuals
        expected = baseline.adjusted(own, residuals, by_model)
        if own.hours_left.any():
            usable = conditions.scoring[:, None] & ~conditions.hidden
            residual = np.where(usable, step.inputs.values - by_model, np.nan)
            ceiling = self.tolerance.ceiling[step.trained_as]
            baseline.learn(own, residuals, expected=by_model, residual=residual, ceiling=ceiling)
            expected[baseline.is_guess(own)] = np.nan
        return expected

    def _check_sensors(self, step: Step, conditions: Conditions, expected: Floats) -> Flags:
        """Returns the signals that were newly found to have shifted."""
        state = step.state
        steady = conditions.steady & step.inputs.unbroken
        reliable = steady[:, None] & ~self.tolerance.unsure(conditions.hidden)
        hour = SensorHour(
            time=step.time,
            trained_as=step.trained_as,
            readings=step.inputs.readings,
            values=step.inputs.values,
            expected=np.where(reliable, expected, np.nan),
            checked=step.inputs.checked,
            fault=state.sensors.fault.copy(),
            steady=steady[:, None],
            turning=conditions.turning[:, None],
            recent=(step.time - state.last_steady <= _RECENT)[:, None],
        )
        np.copyto(state.last_steady, step.time, where=steady)
        return self.masking.check(state.sensors, step.turbines, hour)

    def _find_anomalies(self, step: Step, conditions: Conditions, expectation: Expectation, expected: Floats) -> Scores:
        scoring = conditions.scoring[:, None]
        return score(
            values=step.inputs.values,
            expected=np.where(scoring, expected, np.nan),
            interval=self.tolerance.interval(expectation, trained_as=step.trained_as, hidden=conditions.hidden),
            usable=scoring & self.model.farm.monitored & ~step.state.sensors.faulty & ~step.inputs.missing,
            expectation=expectation,
            rule=self.model.detector.rule,
        )

    def _gather_evidence(self, step: Step, conditions: Conditions, scores: Scores, shifted: Flags) -> Evidence:
        offset = step.state.baseline.offset
        slow_residual = step.state.sensors.slow_residual
        threshold = self.tolerance.threshold(
            trained_as=step.trained_as, hidden=conditions.hidden, offset=offset, slow_residual=slow_residual
        )
        return Evidence(
            time=step.time,
            trained_as=step.trained_as,
            scoring=conditions.scoring,
            scores=scores,
            threshold=threshold,
            offset=offset,
            past=step.state.anomalies,
            shifted=shifted,
            before_shift=slow_residual,
        )

    def _measure_drift(self, step: Step, evidence: Evidence) -> None:
        """How stale the model is. An hour with no calm signal leaves the figure as it is."""
        alarms = step.state.alarms
        calm = evidence.scores.scored & ~self.stages.in_alarm(alarms)
        drift = mean_strength(alarms.rules[LevelRule.name], threshold=evidence.threshold, signals=calm)
        np.copyto(step.state.drift, drift, where=drift >= 0)

    def _record(self, step: Step, conditions: Conditions, scores: Scores, health: Health) -> None:
        state = step.state
        rows = step.rows
        health.producing[rows] = conditions.running
        health.faulty[rows] = state.sensors.faulty
        health.expected[rows] = scores.expected
        health.lower[rows] = scores.lower
        health.upper[rows] = scores.upper
        health.indicator[rows] = scores.indicator
        health.scored[rows] = scores.scored
        health.anomaly[rows] = scores.anomaly
        health.concentration[rows] = concentration.count(state.anomalies, step.time, scores)
        health.stage[rows] = state.alarms.stage
        health.since[rows] = state.alarms.since
        health.drift[rows] = state.drift

    def _end_hour(self, step: Step) -> None:
        step.state.time[:] = step.time
        ending = (step.time + HOUR) % DAY == 0
        concentration.close_days(step.state.anomalies, step.turbines, ending=ending, last=step.time)

    def _record_unused(self, inputs: Screened, expectation: Expectation, health: Health) -> None:
        """For all rows at once."""
        health.masked[:] = inputs.missing | health.faulty
        health.faulty[:] &= ~inputs.by_hand
        if self.model.detector.rule:
            health.abstained[:] = self.model.farm.monitored & ~health.masked & np.isnan(expectation.offset)
