"""The false alarms that were asked for, beside those met on untouched records."""

from collections.abc import Sequence

from msgspec import Struct

from monitor.engine.monitor import Monitor
from scada.operator_notes import Notes
from training.bank import met_when_held_out
from training.evaluation.alarms import false_alarms
from training.evaluation.trial import Baseline, Trial

ASKED = (0.25, 0.5, 1.0, 2.0, 4.0)


class DialSetting(Struct):
    """Rates are per turbine-year."""

    asked: float
    met: float | None
    met_in_training: float | None  # on held-out hours, if there were enough of them to show such a rate
    false_alarms: int


def dial(trial: Trial, baselines: Sequence[Baseline]) -> list[DialSetting]:
    """Empty for a method with its paper's rule, which has no dial."""
    model = trial.monitor.model
    turbines = [(baseline.turbine, baseline.records) for baseline in baselines]
    notes = Notes.joined(baseline.notes for baseline in baselines)
    held_out = met_when_held_out(model)
    settings = []
    for asked in () if model.detector.rule else ASKED:
        false = false_alarms(model.farm, Trial(Monitor(model, asked), trial.since).baselines(turbines, notes, starts=0))
        settings.append(DialSetting(asked, false.per_turbine_year, held_out.get(asked), len(false.entries)))
    return settings
