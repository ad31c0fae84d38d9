"""Operators' repairs and masks take effect here, before an hour is taken."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from models.bundle import Model
from monitor.alarms.bank.cells import BY_BAND, DAYS
from monitor.alarms.bank.means import Heat
from monitor.alarms.numbers import HOLD
from monitor.alarms.review import RuleStates
from monitor.alarms.stages import AlarmState
from monitor.base.records import reset
from monitor.engine.setup import Setup
from monitor.engine.telling import end_alarm
from monitor.engine.turbine import Turbine
from monitor.inputs.screening import Screened
from monitor.normal import baseline
from monitor.output.alerts import NORMAL
from monitor.sensors import masking, wording
from monitor.state.turbine_state import State
from scada.arrays import Flags, Ints, any_along, positions
from scada.batch import Batch
from scada.events import Event, repaired
from scada.times import HOUR, day_in_words


class DueNotes:
    """Those of one batch. While a mask lasts, the step leaves its signal alone, so only its beginning matters."""

    def __init__(
        self, model: Model, setup: Setup, batch: Batch, turbines: Sequence[Turbine], inputs: Screened, state: State
    ) -> None:
        self._model = model
        self._setup = setup
        self._turbines = turbines
        self._inputs = inputs
        self._state = state
        self._batch = batch
        # For each turbine with any, the repairs by the hour before which something is due.
        self._due: dict[int, dict[int, list[Event]]] = {}
        for t, turbine in enumerate(turbines):
            if turbine.notes.events or turbine.notes.masks or turbine.notes.trusted:
                self._due[t] = self._find(t, turbine)

    def apply(self, done: Ints) -> Ints:
        """Whatever is due after the hours `done` [turbines]. Returns how far each may now go."""
        until = self._batch.lengths.copy()
        for t, due in self._due.items():
            if done[t] in due:
                row = self._batch.rows_of(t)[done[t]]
                for event in due.pop(done[t]):
                    self._repair(t, int(self._inputs.time[row]), event)
                self._mask(t, row)
            until[t] = min(due, default=until[t])
        return until

    def _find(self, t: int, turbine: Turbine) -> dict[int, list[Event]]:
        """A repair takes effect once, even if it was entered late. It is then added to `Turbine.repairs`."""
        rows = self._batch.rows_of(t)
        due = defaultdict[int, list[Event]](list)
        # Training has already taken in the events before its end.
        first = min(self._state.clock[t][0].started, self._model.training.until)
        ends = self._inputs.time[rows] + HOUR
        repairs = (event for event in turbine.notes.events if event.kind == "repair")
        for event in sorted(repairs, key=lambda event: (event.over, event.component, event.remarks)):
            if first <= event.over < ends[-1] and (event.component, event.over) not in turbine.repairs:
                turbine.repairs.append((event.component, event.over))
                due[int(np.searchsorted(ends, event.over, "right"))].append(event)
        for masked in (self._inputs.by_hand[rows], self._inputs.trusted[rows]):
            begins = np.diff(masked.astype(np.int8), axis=0, prepend=0) > 0
            due |= {hour: due[hour] for hour in positions(any_along(begins, 1))}
        return dict(due)

    def _repair(self, t: int, time: int, event: Event) -> None:
        signals = repaired(event.component, self._model.farm)
        logged = f"work was logged on {day_in_words(event.over)}"
        self._release(t, time, signals, f"is checked afresh, as {logged}")
        self._doubt_cure(t, signals)
        self._disregard(t, time, signals, f"{logged}. Its normal is being learned again.")
        baseline.restart(self._state.baselines[t], self._model.calibration.residuals, signals)
        days = self._state.days[t]
        days["history"][signals] = np.nan
        days["hours"][signals] = days["total"][signals] = 0

    def _mask(self, t: int, row: int) -> None:
        time = int(self._inputs.time[row])
        self._release(t, time, self._inputs.trusted[row], "was cleared by an operator")
        self._disregard(t, time, self._inputs.by_hand[row], "an operator has masked its sensors, so it is unmonitored.")

    def _doubt_cure(self, t: int, signals: Flags) -> None:
        state = self._state
        for signal in positions(signals):
            levels = state.heats[t][signal].cells["level"]
            wander = self._setup.normals[self._turbines[t].trained_as][signal].reach
            in_alarm = state.alarms[t][self._model.farm.owner[signal]].stage > NORMAL
            warm = levels[DAYS] > HOLD * HOLD * wander or levels[list(BY_BAND)].max() > HOLD * wander
            hot = (warm and in_alarm) or state.latest[t][signal].far_too_warm
            baseline.doubt_cure(state.baselines[t][signal], hot=bool(hot), heat=float(levels[DAYS]))

    def _release(self, t: int, time: int, signals: Flags, why: str) -> None:
        turbine = self._turbines[t]
        turbine.alerts.extend(wording.releases(turbine.sender, time, self._state.sensors[t], signals, why))
        masking.release(self._state.sensors[t], signals, self._model.farm)

    def _disregard(self, t: int, time: int, signals: Flags, why: str) -> None:
        """What a sensor read before a repair, or before a person masked it, is no reason to keep an alarm."""
        state = self._state
        whole = ~self._model.farm.greatest(~signals[None])[0]
        for component in positions(whole & (state.alarms[t]["stage"] > NORMAL)):
            end_alarm(self._turbines[t], time, component, state.alarms[t][component], why)
        reset(state.alarms[t], AlarmState, whole)
        reset(state.heats[t], Heat, signals)
        reset(state.rules[t], RuleStates, signals)
