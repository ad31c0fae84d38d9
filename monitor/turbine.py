"""One turbine's way through a run of hours: events, expected values, sensors, anomalies, alarms."""

import numpy as np

from models.bundle import Model
from models.detector import Expectation
from monitor import baseline, concentration, stages
from monitor.alarms import Alarms
from monitor.alerts import Alert, Sender
from monitor.health import Health
from monitor.operation import Operation
from monitor.readings import describe
from monitor.sensors import SensorChecks
from monitor.state import TurbineState
from monitor.tolerance import Tolerance
from scada.arrays import Flags, Floats, any_along
from scada.hours import Hours
from scada.notes import Event, Notes, covered, repaired
from scada.times import DAY, HOUR, day_in_words

# Across a longer pause, a changed residual may have grown slowly, and is no evidence of a jump.
_RECENT = 3 * DAY
# Hours to recompute at once when the hidden signals turn out otherwise than was assumed.
_LOOKAHEAD_H = 96


class TurbineRun:
    """Built for a run of hours; `finish` walks through them and updates `state`."""

    def __init__(
        self, model: Model, operation: Operation, tolerance: Tolerance, sender: Sender, state: TurbineState,
        hours: Hours, notes: Notes,
    ) -> None:  # fmt: skip
        self.model, self.operation, self.tolerance = model, operation, tolerance
        self.sender, self.state, self.farm = sender, state, model.farm
        self.turbine = turbine = model.turbine_row(sender.turbine)
        self.sensors = SensorChecks(state.sensors, model.calibration, turbine, sender)
        self.alarms = Alarms(state, model.calibration.residuals, turbine, sender)
        self.health = Health.blank(hours, self.farm)
        self.alerts: list[Alert] = []

        self.by_hand = covered(notes.masks, hours.time, self.farm)
        self.trusted = covered(notes.trusted, hours.time, self.farm) & ~self.by_hand
        unusable = self.by_hand | ~model.calibration.envelope.known
        self.checked = ~unusable & ~self.trusted
        hours = hours.without(unusable)
        wrong = operation.impossible(hours.slots)
        self.hours, impossible = hours.without_slots(wrong, self.farm), any_along(wrong, 1)
        self.missing = np.isnan(self.hours.values)
        self.readings = describe(self.hours, state.time, state.sensors.last_slots, self.farm)
        self.readings.invalid[impossible], self.readings.absent[impossible] = True, False
        self.unbroken = operation.unbroken(self.hours.slots)
        self.inputs, state.memory = model.detector.observe(self.hours, turbine, state.memory)
        state.sensors.last_slots = self.hours.slots[-1]
        # Training has already taken in the events before its end.
        first = min(state.started, model.training.until)
        due = (e for e in notes.events if e.over >= first and (e.component, e.over) not in state.events)
        self.events = sorted(due, key=lambda event: (event.over, event.component, event.remarks))
        # What will be hidden depends on each hour before; assume that it stays as it is.
        self.assumed = self.missing | self._withheld()

    def finish(self, expectation: Expectation) -> None:
        """`expectation` is the detector's answer to `inputs` and `assumed`."""
        self.expectation = expectation
        reported = any_along(~self.readings.absent, 1)
        for row, time in enumerate(self.hours.time.tolist()):
            self._begin(row, time)
            self._hour(row, time, bool(reported[row]))
            self.state.time = time
            if (time + HOUR) % DAY == 0:
                self.alerts.append(concentration.close_day(self.state.anomalies, time, self.sender))

    def _begin(self, row: int, time: int) -> None:
        """Account for the time since the last hour, and for what people have said."""
        state = self.state
        if state.time and time > state.time + HOUR:
            state.running_h = 0
            if time // DAY > state.time // DAY and (state.time + HOUR) % DAY:
                self.alerts.append(concentration.close_day(state.anomalies, state.time, self.sender))
            concentration.pass_days(state.anomalies, time // DAY - state.time // DAY - 1)
            concentration.skip_to(state.anomalies, state.time, time)
        while self.events and self.events[0].over < time + HOUR:
            self._repair(time, self.events.pop(0))
        if not self.checked[row].all():
            self.alerts += self.sensors.release(time, self.trusted[row], "was cleared by an operator")
            self._disregard(time, self.by_hand[row], "an operator has masked its sensors, so it is unmonitored.")

    def _hour(self, row: int, time: int, reported: bool) -> None:
        state, health, values = self.state, self.health, self.hours.values[row]
        hidden = self.missing[row] | self.sensors.faulty
        running = self.operation.is_running(values, hidden)
        state.running_h = state.running_h + 1 if running else 0
        steady = state.running_h >= self.operation.envelope.steady_after_h[0]
        expected = self._expected(row, values, hidden) if steady else None
        guess = baseline.is_guess(state.baseline)
        judged = None
        if expected is not None and self.unbroken[row]:
            judged = np.where(guess | self.tolerance.unsure(hidden), np.nan, expected)

        if reported:
            was_shifted = self.sensors.shifted
            found = self.sensors.check(
                time,
                self.readings,
                row,
                values,
                judged,
                checked=self.checked[row],
                turning=running or self.operation.is_turning(values, hidden),
                recent=time - state.last_steady <= _RECENT,
            )
            if found:
                self.alerts += found
                jumped = self.sensors.shifted & ~was_shifted
                # What the level gained since the jump was the sensor's error.
                state.levels.level[jumped] = np.minimum(state.levels.level, state.sensors.drift)[jumped]

        faulty = self.sensors.faulty
        residual, scored = values, health.scored[row]
        if expected is not None:
            state.last_steady = state.last_steady if judged is None else time
            if self.operation.is_covered(values, hidden):
                health.expected[row] = expected = np.where(guess, np.nan, expected)
                residual = values - expected
                scored[:] = self.farm.monitored & ~faulty & ~np.isnan(residual)
                self._score(row, time, residual, hidden)
        health.concentration[row] = concentration.count(state.anomalies, time, scored, health.anomaly[row], residual)
        health.producing[row], health.drift[row] = running, state.drift
        health.stage[row], health.since[row] = self.alarms.stage, self.alarms.since
        health.masked[row], health.faulty[row] = self.missing[row] | faulty, faulty & ~self.by_hand[row]

    def _expected(self, row: int, values: Floats, hidden: Flags) -> Floats:
        withheld = self._withheld()
        if (self.assumed[row] != (self.missing[row] | withheld)).any():
            rows = slice(row, row + _LOOKAHEAD_H)
            self.assumed[rows] = self.missing[rows] | withheld
            again = self.model.detector.expect(self.inputs[rows], self.assumed[rows])
            for name, part in vars(again).items():
                getattr(self.expectation, name)[rows] = part
        raw, own = self.expectation.value[row], self.state.baseline
        load = baseline.load_of(raw, self.model.calibration.residuals)
        expected = raw + own.line[0] + own.line[1] * load
        if own.hours_left.any() and self.operation.is_covered(values, hidden):
            baseline.learn(own, load, np.where(hidden, np.nan, values - raw), self.tolerance.ceiling(self.turbine))
        return expected

    def _score(self, row: int, time: int, residual: Floats, hidden: Flags) -> None:
        health, scored = self.health, self.health.scored[row]
        below, above, threshold = self.tolerance.around(self.expectation, row, self.turbine, hidden)
        threshold = self.tolerance.with_doubts(threshold, self.state, self.turbine, hidden)
        health.lower[row], health.upper[row] = health.expected[row] + below, health.expected[row] + above
        health.anomaly[row] = anomaly = scored & (residual > above)
        stages.follow(self.state.levels, time, scored, residual, anomaly, threshold)
        self.alerts += self.alarms.review(time, scored, threshold)
        calm = (self.state.levels.level / threshold)[scored & ~self.alarms.in_alarm]
        self.state.drift = float(np.abs(calm).sum() / len(calm)) if len(calm) else self.state.drift

    def _withheld(self) -> Flags:
        """A faulty sensor, and a component in alarm, must not shape what is expected of the rest."""
        return self.sensors.faulty | self.alarms.in_alarm

    def _repair(self, time: int, event: Event) -> None:
        if (event.component, event.over) in self.state.events:
            return
        self.state.events.append((event.component, event.over))
        signals, logged = (repaired(event.component, self.farm), f"work was logged on {day_in_words(event.over)}")
        self.alerts += self.sensors.release(time, signals, f"is checked afresh, as {logged}")
        self._disregard(time, signals, f"{logged}. Its normal is being learned again.")
        baseline.restart(self.state.baseline, self.model.calibration.residuals, signals)
        self.state.anomalies.history[:, signals] = np.nan

    def _disregard(self, time: int, signals: Flags, why: str) -> None:
        """What a sensor read before a repair, or before a person masked it, is no reason to keep an alarm."""
        stages.forget(self.state.levels, signals)
        if (signals & self.alarms.in_alarm).any():
            for name, own in self.farm.components.items():
                if signals[own].all():
                    self.alerts += self.alarms.clear(time, name, why)
