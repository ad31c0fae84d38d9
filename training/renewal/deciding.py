"""The last word on a trial. Faults cannot be injected live, so that is done on the trial's hours afterwards."""

from collections.abc import Mapping

import numpy as np

from monitor.engine.further_methods import as_seen_by
from monitor.engine.monitor import Monitor
from scada.arrays import any_along
from scada.farm import Farm
from scada.hours import Hours, Records
from scada.operator_notes import Notes
from scada.times import SLOT, SLOTS_PER_HOUR
from training.comparison.compare import compare
from training.comparison.tally import Tally
from training.comparison.verdict import Judgement, judge


def decide(tally: Tally, monitors: tuple[Monitor, Monitor], hours: Mapping[str, Hours], notes: Notes) -> Judgement:
    """`hours` are in the columns of the current model's whole farm.toml."""
    described = monitors[0].model.described
    current, candidate = (_as_records(hours, monitor.farm, described) for monitor in monitors)
    period = tally.since or 0, tally.until or 0
    if not any(len(own.between(*period)) for own in current.values()):
        return judge(tally, notes.events)
    return judge(tally, notes.events, compare(monitors, (current, candidate), notes, period)[1])


def _as_records(hours: Mapping[str, Hours], farm: Farm, described: Farm) -> dict[str, Records]:
    """An hour's slots are its ten-minute records."""
    records = {}
    for turbine, own in hours.items():
        values = as_seen_by(farm, own, described).slots.reshape(-1, len(farm.signals))
        time = (own.time[:, None] + SLOT * np.arange(SLOTS_PER_HOUR)).ravel()
        read = any_along(~np.isnan(values), 1)
        records[turbine] = Records(time[read], values[read])
    return records
