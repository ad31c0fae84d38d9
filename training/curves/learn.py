"""From a farm's hours to its power curves."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from models.calibration import Envelope, PowerCurves
from monitor.production.readings import missing_roles
from scada.farm import Farm
from scada.hours import Hours
from scada.operator_notes import Notes
from training.curves.bins import own_curves
from training.curves.records import Sample, normal_records
from training.curves.side_by_side import SideBySide, week_of


def learn_curves(hours: Mapping[str, Hours], farm: Farm, notes: Notes, envelope: Envelope) -> PowerCurves | None:
    """In the order of `hours`, and one more for any other turbine. None if no turbine has enough normal records."""
    if missing_roles(farm):
        return None
    air_k, samples = records_to_learn(hours, farm, notes, envelope)
    if not (curves := own_curves(samples, air_k)):
        return None
    table = SideBySide.of(samples, curves)
    curves = replace(curves, gain=table.by_sector(table.gain))
    table = SideBySide.of(samples, curves)
    return replace(curves, exposure=table.by_sector(table.wind))


def records_to_learn(
    hours: Mapping[str, Hours], farm: Farm, notes: Notes, envelope: Envelope
) -> tuple[float, list[Sample]]:
    """As `normal_records`, but without the weeks in which a turbine fell behind its neighbours."""
    air_k, samples = normal_records(hours, farm, notes, envelope)
    if not (first := own_curves(samples, air_k)):
        return air_k, samples
    return air_k, [
        replace(sample, normal=sample.normal & ~np.isin(week_of(sample.slot), weeks))
        for sample, weeks in zip(samples, SideBySide.of(samples, first).poor_weeks(), strict=True)
    ]
