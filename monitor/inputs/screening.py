"""Takes out of a batch the readings that nothing may rest on: those that people have masked, and impossible ones."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from monitor.base.meanings import Meaning
from monitor.base.records import Table
from monitor.inputs.operation import Operation
from monitor.inputs.readings import Reading, describe
from scada.arrays import Flags, Floats, Ints, any_along
from scada.batch import Batch
from scada.farm import Farm
from scada.masks import covered
from scada.operator_notes import Notes
from scada.times import SLOTS_PER_HOUR


class Screened(NamedTuple):
    """Arrays are [rows, signals] unless marked."""

    time: Ints  # [rows]
    values: Floats  # NaN where there is none to use, for whatever reason
    by_hand: Flags  # masked by a person
    trusted: Flags  # kept in use by a person, against the sensor checks
    checked: Flags  # left to the sensor checks
    unbroken: Flags  # [rows], with no stop within the hour
    thin: Flags  # [rows], with too few records for any mean, as the last hour of an export often has
    readings: Table[Table[Reading]]


def screen(
    batch: Batch, notes: Sequence[Notes], operation: Operation, meanings: Table[Meaning], last_slots: Floats
) -> tuple[Batch, Screened]:
    """Returns the batch without them, and what is known of its rows. It updates `last_slots` [turbines, 6, signals]."""
    farm = operation.farm
    by_hand, trusted = _peoples_masks(batch, notes, farm)
    unusable = by_hand | ~operation.envelope.known
    hours = batch.hours.without(unusable) if unusable.any() else batch.hours
    impossible = operation.impossible(hours.slots)
    hours = hours.without_slots(impossible, farm)
    usable = replace(batch, hours=hours)

    readings = describe(usable, last_slots, operation, meanings)
    last_slots[:] = hours.slots[batch.last_rows]
    if impossible.any():
        readings["invalid"] += impossible.sum(1) / SLOTS_PER_HOUR
        readings["absent"] &= ~any_along(impossible, 1)
    # Compiled code is made for one layout of each array, and copies have it.
    return usable, Screened(
        time=np.array(hours.time, dtype=np.int64),
        values=np.array(hours.values, order="C"),
        by_hand=by_hand,
        trusted=trusted,
        checked=~unusable & ~trusted,
        unbroken=operation.unbroken(hours.slots),
        thin=~any_along(~np.isnan(batch.hours.values), 1),
        readings=readings,
    )


def _peoples_masks(batch: Batch, notes: Sequence[Notes], farm: Farm) -> tuple[Flags, Flags]:
    """[rows, signals]: what people have masked, and what they trust."""
    by_hand = np.zeros(batch.hours.values.shape, dtype=bool)
    trusted = np.zeros(batch.hours.values.shape, dtype=bool)
    for number, own in enumerate(notes):
        if own.masks or own.trusted:
            rows = batch.rows_of(number)
            by_hand[rows] = covered(own.masks, batch.hours.time[rows], farm)
            trusted[rows] = covered(own.trusted, batch.hours.time[rows], farm)
    return by_hand, trusted & ~by_hand
