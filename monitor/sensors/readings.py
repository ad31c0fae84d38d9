"""How a sensor's ten-minute readings move within each hour: the evidence that needs no model."""

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple

from monitor.inputs.operation import Operation
from scada.arrays import Flags, Floats, any_along, mean_present
from scada.batch import Batch
from scada.farm import Farm
from scada.hours import in_range
from scada.times import SLOTS_PER_HOUR

# Missing records across which two readings still count as neighbours.
_BRIDGED_SLOTS = 2
# A reading counts as at most this many kelvin above both its neighbours, so that a spike reaches no limit.
_BORNE_OUT_K = 5
# Changes follow the load if it explains this share of their squares, by at most this many kelvin from none to full.
_EXPLAINED = 0.6
_MOST_LOAD_K = 60
# Changes that together are smaller than this are too like the flicker of whole degrees to give a slope.
_LEAST_SWING_K = 5


class Readings(Struct, frozen=True):
    """Each is [hours, signals]. Sizes count only what a signal's siblings do not share."""

    absent: Flags  # no reading at all
    invalid: Floats  # the share of its six readings that is out of range
    highest: Floats  # the highest reading, as far as the one before or after bears it out
    flat: Flags  # every reading equals the one before
    step: Floats  # the largest isolated change between two readings, with its sign; seen one record late
    spike: Floats  # the largest excursion of one reading from both its neighbours
    zigzag: Floats  # the mean of those excursions, without the largest two; NaN with too few
    by_load: Floats  # the heat at the hour's highest load, if the reading swings with the gusts; else 0

    def __getitem__(self, rows: slice) -> "Readings":
        return Readings(*(part[rows] for part in astuple(self)))


def lone(change: Floats, farm: Farm) -> Floats:
    """[..., signals]: the part of each change that no other signal of the same component shares.

    Heat reaches a component's sensors together; a fault in a wire does not.
    """
    alone = change.copy()
    for signals in farm.components.values():
        if len(signals) > 1:
            own = change[..., signals]
            apart = np.abs(own[..., :, None] - own[..., None, :])
            apart[..., range(len(signals)), range(len(signals))] = np.abs(own)
            # A sibling that moved further the same way explains all of the change.
            apart[(own[..., None, :] - own[..., :, None]) * own[..., :, None] > 0] = 0
            alone[..., signals] = np.sign(own) * np.fmin.reduce(apart, axis=-1)
    return alone


def _slope(change: Floats, load_change: Floats, farm: Farm, least_swing_k: float = 0) -> Floats:
    """[hours, signals]: of changes [hours, records, signals] that go with the gusts, as heat under load does."""
    y = np.nan_to_num(change)
    x = load_change * ~np.isnan(change)
    xx, xy, yy = ((x * x).sum(1), (x * y).sum(1), (y * y).sum(1))
    follows = farm.monitored & (xy > 0) & (xy**2 > _EXPLAINED * xx * yy) & (yy > (least_swing_k * farm.per_kelvin) ** 2)
    return np.minimum(xy / np.where(follows, xx, np.inf), _MOST_LOAD_K * farm.per_kelvin)


def _not_by_load(change: Floats, load_change: Floats, farm: Farm) -> Floats:
    """[hours, records, signals]: what the gusts leave of the changes."""
    by_load = _slope(change, load_change, farm)[:, None] * load_change
    return np.sign(change) * np.maximum(np.abs(change) - np.abs(by_load), 0)


def _without_largest(change: Floats) -> Floats:
    """[hours, records, signals]. One change may be a sensor's step that fell into a gust."""
    largest = np.nan_to_num(np.abs(change)).argmax(1, keepdims=True)
    return np.where(np.arange(change.shape[1])[:, None] == largest, np.nan, change)


def _highest(series: Floats, farm: Farm) -> Floats:
    """`series` [hours, 12, signals] begins with the hour before, whose last reading had no later one to go by."""
    own = series[:, -SLOTS_PER_HOUR - 1 :]
    neighbour = series[:, -SLOTS_PER_HOUR - 2 : -1].copy()
    np.fmax(neighbour[:, :-1], own[:, 1:], out=neighbour[:, :-1])
    return np.fmax.reduce(np.minimum(own, neighbour + _BORNE_OUT_K * farm.per_kelvin), axis=1)


def _readings(slots: Floats, farm: Farm) -> Floats:
    """Without what is out of range. But an anemometer's range ends at calm, so its spikes downwards count beyond it."""
    counted = in_range(slots, farm)
    for wind in farm.with_role("wind_speed"):
        counted[..., wind] |= (slots[..., wind] < farm.ranges[0][wind]) & (slots[..., wind] > -farm.ranges[1][wind])
    return np.where(counted, slots, np.nan)


def describe(batch: Batch, last_slots: Floats, operation: Operation) -> Readings:
    """`last_slots` [turbines, 6, signals] are those of the hour before the batch."""
    farm = operation.farm
    hours = batch.hours
    adjacent = batch.gap_h[:, None, None] == 0
    series = np.concatenate([np.where(adjacent, batch.before(hours.slots, last_slots), np.nan), hours.slots], axis=1)
    series = _readings(series, farm)
    previous = series[:, :-1].copy()
    spanned = np.ones_like(previous)  # records from the previous reading
    for _ in range(_BRIDGED_SLOTS):
        spanned[:, 1:] = np.where(np.isnan(previous[:, 1:]), spanned[:, :-1] + 1, spanned[:, 1:])
        previous[:, 1:] = np.where(np.isnan(previous[:, 1:]), previous[:, :-1], previous[:, 1:])
    change = (series[:, 1:] - previous)[:, -SLOTS_PER_HOUR - 2 :]
    load, load_before = (operation.load(own[:, -SLOTS_PER_HOUR - 2 :]) for own in (series, previous))
    load_change = np.nan_to_num(load**2 - load_before**2)[:, :, None]
    unshared = np.where(farm.angles, 0.0, lone(change, farm))
    slope = _slope(_without_largest(unshared), load_change, farm, _LEAST_SWING_K)
    alone = _not_by_load(unshared, load_change, farm)
    into = alone[:, 1:-1]
    out = alone[:, 2:]
    turn = np.where(into * out < 0, np.minimum(np.abs(into), np.abs(out)), 0 * into * out)
    # One gust or lull can make a spike, in an hour whose other changes have other causes.
    gust = np.maximum(np.minimum(np.sign(into) * load_change[:, 1:-1], np.sign(out) * load_change[:, 2:]), 0)
    spikes = np.nan_to_num(turn - gust * _MOST_LOAD_K / 2 * farm.per_kelvin * farm.monitored)
    # Even a bearing that seizes goes on warming in the records around; a sensor's step stands alone.
    tails = np.fmax(np.sign(into) * alone[:, :-2], 0) + np.fmax(np.sign(into) * out, 0)
    tails *= spanned[:, -SLOTS_PER_HOUR - 1 : -1]
    steps = np.nan_to_num(np.sign(into) * np.maximum(np.abs(into) - tails, 0))
    present = ~np.isnan(hours.slots)
    moved = np.abs(change[:, 2:]) > 0
    # Without its largest two, so that one spike does not make an hour noisy.
    turns = (~np.isnan(turn)).sum(1)
    calmer = np.sort(np.where(np.isnan(turn), -1.0, turn), axis=1)[:, :-2]
    return Readings(
        absent=~any_along(present, 1),
        invalid=(present & ~in_range(hours.slots, farm)).mean(1),
        highest=_highest(series, farm) if farm.has_limits else hours.values,
        flat=~moved.any(1) & ~np.isnan(hours.values),
        step=np.take_along_axis(steps, np.abs(steps).argmax(1)[:, None], 1)[:, 0],
        spike=spikes.max(1, initial=0),
        zigzag=np.where(turns > 3, mean_present(np.where(calmer < 0, np.nan, calmer), 1), np.nan),
        by_load=slope * np.nan_to_num(load**2).max(1, keepdims=True),
    )
