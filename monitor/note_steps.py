"""The steps in which operators' repairs and masks take effect."""

from dataclasses import dataclass

import numpy as np

from models.bundle import Model
from monitor.alarms.rules.level import WARM, LevelRule
from monitor.alarms.stages import Stages
from monitor.normal import baseline
from monitor.normal.tolerance import Tolerance
from monitor.sensors.masking import Masking
from monitor.step import Step
from scada.arrays import Flags
from scada.events import repaired
from scada.times import day_in_words


@dataclass(frozen=True, kw_only=True)
class NoteSteps:
    model: Model
    tolerance: Tolerance
    masking: Masking
    stages: Stages

    def apply_repairs(self, step: Step) -> None:
        state = step.state
        for number, event in step.repairs:
            signals = (np.arange(len(step.time)) == number)[:, None] & repaired(event.component, self.model.farm)
            logged = f"work was logged on {day_in_words(event.over)}"
            why = f"is checked afresh, as {logged}"
            self.masking.release(state.sensors, step.turbines, time=step.time, signals=signals, why=why)
            self._doubt_cure(step, signals)
            why = f"{logged}. Its normal is being learned again."
            self.stages.disregard(state.alarms, step.turbines, time=step.time, signals=signals, why=why)
            baseline.restart(state.baseline, self.model.calibration.residuals, signals)
            np.copyto(state.anomalies.history, np.nan, where=signals[:, None])

    def _doubt_cure(self, step: Step, signals: Flags) -> None:
        alarms = step.state.alarms
        level = alarms.rules[LevelRule.name].level
        warm = alarms.profile.is_warm() | (level > WARM * self.tolerance.threshold[step.trained_as])
        hot = (warm & self.stages.in_alarm(alarms)) | step.state.far_too_warm
        baseline.doubt_cure(step.state.baseline, signals=signals, hot=hot, heat=level)

    def apply_masks(self, step: Step) -> None:
        state = step.state
        if step.inputs.trusted.any():
            why = "was cleared by an operator"
            self.masking.release(state.sensors, step.turbines, time=step.time, signals=step.inputs.trusted, why=why)
        if step.inputs.by_hand.any():
            why = "an operator has masked its sensors, so it is unmonitored."
            self.stages.disregard(state.alarms, step.turbines, time=step.time, signals=step.inputs.by_hand, why=why)
