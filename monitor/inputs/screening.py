"""Takes out of a batch the readings that nothing may rest on: those that people have masked, and impossible ones."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from msgspec import Struct
from msgspec.structs import asdict

from monitor.inputs.operation import Operation
from monitor.sensors.readings import Readings, describe
from monitor.turbine import Turbine
from scada.arrays import Flags, Floats, any_along
from scada.batch import Batch
from scada.farm import Farm
from scada.masks import covered


class Screened(Struct, frozen=True, kw_only=True):
    """Arrays are [rows, signals]."""

    values: Floats
    missing: Flags  # NaN in `values`, for whatever reason
    by_hand: Flags  # masked by a person
    trusted: Flags  # kept in use by a person, against the sensor checks
    checked: Flags  # left to the sensor checks
    unbroken: Flags  # [rows], with no stop within the hour
    readings: Readings

    def __getitem__(self, rows: slice) -> Self:
        return type(self)(**{name: part[rows] for name, part in asdict(self).items()})


def screen(
    batch: Batch, turbines: Sequence[Turbine], operation: Operation, last_slots: Floats
) -> tuple[Batch, Screened]:
    """Returns the batch without them, and what is known of its rows. It updates `last_slots` [turbines, 6, signals]."""
    farm = operation.farm
    by_hand, trusted = _peoples_masks(batch, turbines, farm)
    unusable = by_hand | ~operation.envelope.known
    hours = batch.hours.without(unusable) if unusable.any() else batch.hours
    impossible = operation.impossible(hours.slots)
    hours = hours.without_slots(impossible, farm)
    usable = replace(batch, hours=hours)

    readings = describe(usable, last_slots, operation)
    last_slots[:] = hours.slots[batch.last_rows]
    readings.invalid[:] += impossible.mean(1)
    readings.absent[any_along(impossible, 1)] = False
    return usable, Screened(
        values=hours.values,
        missing=np.isnan(hours.values),
        by_hand=by_hand,
        trusted=trusted,
        checked=~unusable & ~trusted,
        unbroken=operation.unbroken(hours.slots),
        readings=readings,
    )


def _peoples_masks(batch: Batch, turbines: Sequence[Turbine], farm: Farm) -> tuple[Flags, Flags]:
    """[rows, signals]: what people have masked, and what they trust."""
    by_hand = np.zeros(batch.hours.values.shape, dtype=bool)
    trusted = np.zeros(batch.hours.values.shape, dtype=bool)
    for number, turbine in enumerate(turbines):
        if turbine.notes.masks or turbine.notes.trusted:
            rows = batch.rows_of(number)
            by_hand[rows] = covered(turbine.notes.masks, batch.hours.time[rows], farm)
            trusted[rows] = covered(turbine.notes.trusted, batch.hours.time[rows], farm)
    return by_hand, trusted & ~by_hand
