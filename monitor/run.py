"""The way through a batch of hours. `Run.walk` lists it from top to bottom. Arrays are [turbines, signals]."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.bundle import Model
from models.detector import Expectation
from monitor import recording
from monitor.alarms.rule import Evidence
from monitor.alarms.rules.level import LevelRule, mean_strength
from monitor.alarms.stages import Stages
from monitor.anomalies import concentration
from monitor.anomalies.scores import Scores, score
from monitor.fleet.reference import Reference
from monitor.inputs.circumstances import Conditions, Foresight
from monitor.inputs.operation import Operation
from monitor.inputs.pitch import Pitch
from monitor.inputs.repairs import repairs_by_step
from monitor.inputs.screening import Screened, screen
from monitor.normal import baseline
from monitor.normal.expectations import Expectations
from monitor.normal.tolerance import Tolerance
from monitor.note_steps import NoteSteps
from monitor.output.health import Health
from monitor.sensors.check import SensorHour
from monitor.sensors.masking import Masking
from monitor.state.turbine_state import State
from monitor.step import Step, steps_of
from monitor.turbine import Turbine
from scada.arrays import Flags, Floats, Ints, any_along
from scada.batch import Batch
from scada.times import DAY, HOUR

# Across a longer pause, a changed residual may have grown slowly, and is no evidence of a jump.
_RECENT = 3 * DAY
# In thresholds of the level: heat that would shape what is expected of other signals before any rule has named it.
_FAR_TOO_WARM = 3


@dataclass(frozen=True, kw_only=True)
class Run:
    model: Model
    operation: Operation
    pitch: Pitch
    tolerance: Tolerance
    masking: Masking
    stages: Stages
    strictness: Mapping[str, float]

    def walk(self, batch: Batch, turbines: Sequence[Turbine], state: State) -> Health:
        """Updates `state`, adds to the turbines' alerts, and returns the health of the batch's rows."""
        trained_as = np.array([turbine.trained_as for turbine in turbines])
        usable, inputs = screen(batch, turbines, self.operation, last_slots=state.sensors.last_slots)
        repairs = repairs_by_step(batch, turbines, started=state.started, trained_until=self.model.training.until)
        foresight = self._foresee(batch, inputs, trained_as, state)
        expectations = Expectations.compute(
            self.model.detector,
            usable,
            trained_as=trained_as,
            memory=state.memory,
            withheld=self._withheld(state),
            likely=foresight.of_batch.running,
        )
        reference = Reference.of_batch(batch, [turbine.references for turbine in turbines], self.model.farm.monitored)
        health = Health.blank(batch.hours, self.model.farm)

        steps = steps_of(batch, turbines=turbines, trained_as=trained_as, state=state, inputs=inputs, repairs=repairs)
        for step in steps:
            self._pass_pauses(step)
            self.notes.apply_repairs(step)
            self.notes.apply_masks(step)
            conditions = self._find_conditions(step, foresight)
            wanted = conditions.steady | conditions.expectable
            withheld = self._withheld(step.state)
            expectation = expectations.of_step(step.rows, withheld=withheld, wanted=wanted)
            expected = self._adjust_to_baseline(step, conditions, expectation.value)
            shifted, in_doubt = self._check_sensors(step, conditions, expected, withheld)
            scores = self._find_anomalies(step, conditions, expectation, expected)
            evidence = self._gather_evidence(
                step, conditions, scores, expectation, reference[step.rows], shifted=shifted, in_doubt=in_doubt
            )
            self.stages.review(step.state.alarms, step.turbines, evidence)
            self._measure_drift(step, evidence)
            recording.record_hour(health, step, conditions, scores)
            self._end_hour(step, evidence)

        recording.record_unused(health, self.model, inputs, expectations.expectation)
        recording.record_coverage(health, self.operation, batch, inputs, state)
        return health

    def warm_up(self, batch: Batch, turbines: Sequence[Turbine], state: State) -> None:
        """Take hours only for what the first ones after them rest on: the thermal memory, and how long it has run."""
        trained_as = np.array([turbine.trained_as for turbine in turbines])
        usable, inputs = screen(batch, turbines, self.operation, last_slots=state.sensors.last_slots)
        self.model.detector.observe(usable, trained_as, state.memory)
        foresight = self._foresee(batch, inputs, trained_as, state)
        for step in steps_of(batch, turbines=turbines, trained_as=trained_as, state=state, inputs=inputs, repairs={}):
            self._pass_pauses(step)
            self._find_conditions(step, foresight)
            step.state.time[:] = step.time

    def _foresee(self, batch: Batch, inputs: Screened, trained_as: Ints, state: State) -> Foresight:
        return Foresight(
            operation=self.operation,
            pitch=self.pitch,
            tolerance=self.tolerance,
            inputs=inputs,
            turbine=batch.turbine,
            trained_as=trained_as,
            faulty=state.sensors.faulty,
        )

    def _withheld(self, state: State) -> Flags:
        """A faulty sensor must not shape what is expected of the rest.

        Nor must a component that is in alarm or far too warm. But a published method abstains or errs widely on what
        it cannot see, and its alarm would never end.
        """
        faulty = state.sensors.faulty
        if self.model.calibration.residuals.published[0]:
            return faulty
        return faulty | state.far_too_warm | self.stages.in_alarm(state.alarms)

    def _pass_pauses(self, step: Step) -> None:
        state = step.state
        paused = (state.time > 0) & (step.time > state.time + HOUR)
        if paused.any():
            state.running_h[paused] = 0
            paused &= state.time >= state.started  # a day of the warm-up has no concentration
            concentration.skip(state.anomalies, step.turbines, paused=paused, last=state.time, time=step.time)

    def _find_conditions(self, step: Step, foresight: Foresight) -> Conditions:
        state = step.state
        hour = foresight.of_step(step.rows, state.sensors.faulty)
        warm = state.cold_h == 0
        state.cold_h -= ~warm
        state.running_h[:] = (state.running_h + 1) * hour.running
        steady = warm & (state.running_h >= self.operation.envelope.steady_after_h[0])
        expectable = warm & (hour.running | steady) & hour.covered
        return Conditions(hour=hour, steady=steady, expectable=expectable, scoring=steady & expectable)

    def _adjust_to_baseline(self, step: Step, conditions: Conditions, by_model: Floats) -> Floats:
        """The expected values for these very turbines; NaN while their own normal is still a guess."""
        own = step.state.baseline
        residuals = self.model.calibration.residuals
        expected = baseline.adjusted(own, residuals, by_model)
        if own.hours_left.any():
            usable = conditions.scoring[:, None] & ~conditions.hour.hidden
            residual = np.where(usable, step.inputs.values - by_model, np.nan)
            ceiling = self.tolerance.ceiling[step.trained_as]
            baseline.learn(own, residuals, expected=by_model, residual=residual, ceiling=ceiling)
            expected[baseline.is_guess(own)] = np.nan
        return expected

    def _check_sensors(
        self, step: Step, conditions: Conditions, expected: Floats, withheld: Flags
    ) -> tuple[Flags, Flags]:
        """Returns the signals that were newly found to have shifted, and those that are in doubt."""
        state = step.state
        steady = conditions.steady & step.inputs.unbroken
        reliable = steady[:, None] & conditions.hour.reliable
        contradicted = state.sensors.contradicted & step.inputs.checked
        reliable &= contradicted | ~contradicted.any(1, keepdims=True)  # all else is expected from that power
        hour = SensorHour(
            time=step.time,
            trained_as=step.trained_as,
            readings=step.inputs.readings,
            values=step.inputs.values,
            expected=np.where(reliable, expected, np.nan),
            checked=step.inputs.checked,
            withheld=withheld,
            fault=state.sensors.fault.copy(),
            steady=steady[:, None],
            turning=conditions.hour.turning[:, None],
            pitched=conditions.hour.pitched,
            recent=(step.time - state.last_steady <= _RECENT)[:, None],
        )
        np.copyto(state.last_steady, step.time, where=steady)
        return self.masking.check(state.sensors, step.turbines, hour), self.masking.in_doubt(state.sensors, hour)

    def _find_anomalies(self, step: Step, conditions: Conditions, expectation: Expectation, expected: Floats) -> Scores:
        sensors_work = ~step.state.sensors.faulty & ~step.inputs.missing
        return score(
            values=step.inputs.values,
            expected=expected,
            interval=self.tolerance.interval(expectation, trained_as=step.trained_as, blur=conditions.hour.blur),
            usable=conditions.expectable[:, None] & self.model.farm.monitored & sensors_work,
            scoring=conditions.scoring,
            expectation=expectation,
            rule=self.model.detector.rule,
        )

    def _gather_evidence(
        self,
        step: Step,
        conditions: Conditions,
        scores: Scores,
        expectation: Expectation,
        reference: Reference,
        *,
        shifted: Flags,
        in_doubt: Flags,
    ) -> Evidence:
        faulty = step.state.sensors.faulty
        offset = step.state.baseline.offset
        slow_residual = step.state.sensors.slow_residual
        allowance = self.tolerance.allowance(
            trained_as=step.trained_as,
            hidden=conditions.hour.hidden,
            widened=conditions.hour.widened,
            offset=offset,
            slow_residual=slow_residual,
        )
        values = np.where(faulty, np.nan, step.inputs.values)
        return Evidence(
            time=step.time,
            trained_as=step.trained_as,
            scoring=conditions.scoring,
            load=conditions.hour.load,
            values=values,
            highest=np.where(faulty | step.inputs.by_hand, np.nan, step.inputs.readings.highest),
            scores=scores,
            judged=self.model.farm.greatest(scores.scored),
            strictness=self.strictness,
            threshold=self.strictness[LevelRule.name] * self.tolerance.threshold[step.trained_as] + allowance,
            allowance=allowance,
            profile=step.state.alarms.profile,
            reference=reference,
            gap=step.state.alarms.gap,
            monitored=self.model.farm.monitored,
            learning=step.state.baseline.hours_left > 0,
            renewed=step.state.baseline.renewed,
            above_model=np.where(conditions.scoring[:, None], values - expectation.value, np.nan),
            in_doubt=in_doubt,
            context_in_doubt=(any_along(in_doubt[:, self._load_and_air], 1) | conditions.hour.by_wind_alone)[:, None],
            cure_unproven=step.state.baseline.cure_unproven,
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

    def _end_hour(self, step: Step, evidence: Evidence) -> None:
        far_too_warm = evidence.scores.rough_residual > _FAR_TOO_WARM * self.tolerance.threshold[step.trained_as]
        np.copyto(step.state.far_too_warm, far_too_warm, where=evidence.scores.roughly_measured.any(1, keepdims=True))
        step.state.time[:] = step.time
        ending = (step.time + HOUR) % DAY == 0
        concentration.close_days(step.state.anomalies, step.turbines, ending=ending, last=step.time)

    @cached_property
    def notes(self) -> NoteSteps:
        return NoteSteps(model=self.model, tolerance=self.tolerance, masking=self.masking, stages=self.stages)

    @cached_property
    def _load_and_air(self) -> list[int]:
        return self.model.farm.with_role("power", "ambient_temperature")
