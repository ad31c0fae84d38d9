"""The monitor: takes turbines' states and new hours, and returns new states, health and alerts."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from models.bundle import Model
from models.detector import Expectation
from monitor import baseline
from monitor.alerts import Alert, Sender
from monitor.health import Health
from monitor.operation import Operation
from monitor.state import TurbineState, blank_state, carried_over, decode_state, encode_state
from monitor.tolerance import Tolerance
from monitor.turbine import TurbineRun
from scada.hours import Hours
from scada.notes import Notes, repaired


@dataclass(frozen=True)
class Job:
    turbine: str
    hours: Hours
    notes: Notes = field(default_factory=Notes)  # about this turbine
    state: bytes | None = None  # from the turbine's last `Outcome`


@dataclass(frozen=True)
class Outcome:
    sender: Sender
    state: bytes | None
    health: Health
    alerts: list[Alert]


class Monitor:
    """A turbine's outcome depends on its hours, its notes and the model, never on how they are batched."""

    def __init__(self, model: Model, false_alarms_per_year: float | None = None) -> None:
        self.model, self.farm = model, model.farm
        rate = false_alarms_per_year or self.farm.alarms.false_alarms_per_year
        self.false_alarms_per_year = rate
        self.tolerance = Tolerance(self.farm, model.calibration.residuals, rate)
        self._operation = Operation(self.farm, model.calibration.envelope)

    def advance(self, jobs: Sequence[Job]) -> list[Outcome]:
        """At most one job for each turbine. Hours that a turbine's state has already seen are skipped."""
        runs = [self._run(job) for job in jobs]
        if busy := [run for run in runs if run]:
            # One call for all turbines: the networks' weights are read once.
            inputs, hidden = np.vstack([run.inputs for run in busy]), np.vstack([run.assumed for run in busy])
            expectation, first = self.model.detector.expect(inputs, hidden), 0
            for run in busy:
                rows = slice(first, first := first + len(run.inputs))
                run.finish(Expectation(*(part[rows] for part in vars(expectation).values())))
        return [
            Outcome(run.sender, encode_state(run.state), run.health, run.alerts)
            if run
            else Outcome(self._sender(job), job.state, Health.blank(job.hours[:0], self.farm), [])
            for job, run in zip(jobs, runs, strict=True)
        ]

    def _run(self, job: Job) -> TurbineRun | None:
        state = decode_state(job.state) if job.state else None
        hours = job.hours.between(state.time + 1, None) if state else job.hours
        if not len(hours):
            return None
        if state is None or state.model != self.model.id:
            state = self._adopt(state, job.turbine, int(hours.time[0]))
        return TurbineRun(self.model, self._operation, self.tolerance, self._sender(job), state, hours, job.notes)

    def _adopt(self, former: TurbineState | None, turbine: str, time: int) -> TurbineState:
        model = self.model
        state = carried_over(former, self.farm, model.id) if former else blank_state(self.farm, model.id, time)
        baseline.start(state.baseline, model.calibration.residuals, model.turbine_row(turbine))
        for component, over in state.events:
            # A repair after the new model's training is still news to it.
            if over >= model.training.until:
                baseline.restart(state.baseline, model.calibration.residuals, repaired(component, self.farm))
        return state

    def _sender(self, job: Job) -> Sender:
        return Sender(self.farm, job.turbine, self.model.id)
