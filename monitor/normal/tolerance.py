"""How far a healthy signal may lie from its expected value: in one hour, and for weeks."""

from math import log, sqrt
from typing import Annotated

import numpy as np

from models.calibration import LOAD_BANDS, Calibration, Residuals
from monitor.base.compiling import compiled
from monitor.base.meanings import Meaning
from monitor.base.records import Record, Table, table_of
from scada.arrays import Flags, Floats
from scada.farm import AlarmSettings, Farm

# Held-out blocks come from the training year. In the years after it sensors, oil and coolers age,
# by about this many degrees (one standard deviation).
AGEING = 1.0
# Of the running mean whose standard deviation is a signal's wander.
WANDER_HALF_LIFE_H = 36
Z_95 = 1.96
# What a hidden signal costs was measured on the training hours, where its stand-ins were at their best.
_STAND_IN_DOUBT = 2.5
# Power and the speeds stand in for each other. Without them all, the variance is this much more than the sum of each.
_NO_STAND_IN = 2.0
_TOO_ROUGH = 1.5  # degrees
_NARROWEST = 0.01  # degrees
# A healthy level forgets its past in about a month, so it has about twelve tries a year at a threshold.
_TRIES_PER_YEAR = 12
# Sound parts differ by some degrees, and at high load by a share of how much the signal moves with load and weather.
_DIFFER_DEGREES = 3.0
_DIFFER_SPREADS = 0.25


class Normal(Record):
    """What training found of one signal of one turbine."""

    degree: float  # the least difference that means something: 1 K for a temperature
    centre: float  # the mean of the expected value
    spread: float  # its standard deviation
    hard_day: float  # the expected value at full load
    band_edges: Annotated[Floats, np.float64, LOAD_BANDS - 1]  # expected values that part light, medium and heavy load
    below: Annotated[Floats, np.float64, LOAD_BANDS]  # how far the 95 % interval reaches in each
    above: Annotated[Floats, np.float64, LOAD_BANDS]
    usual_width: float  # the mean of `above`, without the room for ageing
    wander: float  # the standard deviation of the residual over days, with room for ageing
    reach: float  # how far it wanders at most
    trained_offset: float  # of the part that was there; NaN if its baseline was not settled
    trained_slope: float
    ceiling: float  # the highest offset that a part with no predecessor may learn as normal
    # How far what the model expects of this turbine lies above the median one, in light wind and at high load. NaN
    # where that is not known.
    above_peers: Annotated[Floats, np.float64, 2]
    differs: Annotated[Floats, np.float64, 2]  # how much warmer than another a sound part may run there
    # The weather that was usual, for a signal that has not met every season; NaN for any other.
    usual_air: Annotated[Floats, np.float64, 2]
    usual_power: float


class Loss(Record):
    """What hidden context, or unfamiliar weather, costs a signal's expected value."""

    hourly: float  # the variance that it adds to one hour's residual
    lasting: float  # the same over days
    unfamiliar: float  # the standard deviation that weather which training has hardly met adds, in an hour or for days
    too_rough: bool  # a context signal is then expected too roughly to blame its sensor


def deviations_for(false_alarms_per_year: float, components: int) -> float:
    """How many standard deviations a healthy level crosses that often, by Rice's formula for upcrossings.

    >>> round(deviations_for(0.5, 7), 2)
    3.2
    """
    return sqrt(2 * max(0.5, log(_TRIES_PER_YEAR * components / false_alarms_per_year)))


def half_widths(residuals: Residuals) -> Floats:
    """[turbines, LOAD_BANDS, 2, signals]: how far the 95 % interval reaches down and up, with room for ageing."""
    return np.sqrt(np.square(residuals.interval) + np.square(Z_95 * AGEING * residuals.degree))


def spreads_among_neighbours(calibration: Calibration) -> tuple[Floats, Floats]:
    """Over days and over weeks, for a model that has no cells. Unless measured, a little worse than on real farms."""
    measured = calibration.neighbours
    if measured and measured.recent is not None and measured.lasting is not None:
        return measured.recent, measured.lasting
    return 0.9 * calibration.residuals.wander, 0.7 * calibration.residuals.wander


def reach_of(farm: Farm, wander: Floats, degree: Floats) -> Floats:
    """How far a healthy residual strays at most, in the years after training. `wander` is its held-out one."""
    deviations = deviations_for(AlarmSettings().false_alarms_per_year, len(farm.components))
    return deviations * np.sqrt(np.square(wander) + np.square(AGEING * degree))


def least_difference(degree: Floats, spread: Floats) -> Floats:
    """By which a part must run warmer than another at high load, before that is more than a difference."""
    return _DIFFER_DEGREES * degree + _DIFFER_SPREADS * spread


def normals_of(farm: Farm, calibration: Calibration) -> Table[Table[Normal]]:
    """[turbines trained on, signals]"""
    residuals = calibration.residuals
    below, above = half_widths(residuals).transpose(2, 0, 3, 1)
    wander = np.sqrt(np.square(residuals.wander) + np.square(AGEING * residuals.degree))
    reach = reach_of(farm, residuals.wander, residuals.degree)
    offset = residuals.baseline[:, 0]
    usual = calibration.envelope.usual_weather
    usual = np.full((3, len(farm.signals)), np.nan) if usual is None else usual
    return table_of(
        Normal,
        degree=residuals.degree,
        centre=residuals.centre,
        spread=residuals.spread,
        hard_day=residuals.full_load,
        band_edges=residuals.band_edges.T,
        below=below,
        above=above,
        usual_width=np.maximum(residuals.interval[:, :, 1].mean(1), _NARROWEST * residuals.degree),
        wander=wander,
        reach=reach,
        trained_offset=np.where(residuals.settled, offset, np.nan),
        trained_slope=residuals.baseline[:, 1],
        # Turbines differ more than spare parts do.
        ceiling=np.where(farm.monitored, offset + np.where(residuals.settled, 1, 2) * reach, np.inf),
        above_peers=_above_peers(calibration),
        # In light wind a part rises about half as far above its surroundings.
        differs=np.fmax(
            reach[..., None], least_difference(residuals.degree[:, None], np.outer(residuals.spread, [0.5, 1]))
        ),
        usual_air=usual[:2].T,
        usual_power=usual[2],
    )


def _above_peers(calibration: Calibration) -> Floats:
    """[turbines trained on, signals, 2]"""
    above = np.full((*calibration.residuals.wander.shape, 2), np.nan)
    if peers := calibration.peers:
        above[..., 1] = peers.of_model
        if peers.of_model_in_light_wind is not None:
            above[..., 0] = peers.of_model_in_light_wind
        above[:, np.isinf(peers.limit)] = np.nan
    return above


def losses_of(farm: Farm, residuals: Residuals) -> Table[Table[Loss]]:
    """[the signal that is hidden, signals]"""
    hourly, lasting = residuals.lost_with
    too_rough = (hourly > np.square(_TOO_ROUGH * residuals.degree)) & ~farm.monitored
    return table_of(Loss, hourly=hourly, lasting=_STAND_IN_DOUBT * _STAND_IN_DOUBT * lasting, too_rough=too_rough)


@compiled
def add_up_losses(losses: Table[Table[Loss]], meanings: Table[Meaning], hidden: Flags, lost: Table[Loss]) -> None:
    """Sets what each signal has `lost` with all the context that is `hidden`."""
    for own in lost:
        own.hourly = own.lasting = 0.0
        own.too_rough = False
    drives = hidden_drives = 0
    for context in range(len(meanings)):
        if meanings[context].is_power or meanings[context].is_speed:
            drives += 1
            hidden_drives += hidden[context]
        if hidden[context] and not meanings[context].monitored:
            for signal in range(len(meanings)):
                loss = losses[context][signal]
                lost[signal].hourly += loss.hourly
                lost[signal].lasting += loss.lasting
                lost[signal].too_rough |= loss.too_rough
    if hidden_drives == drives > 1:
        for own in lost:
            own.lasting *= _NO_STAND_IN


@compiled
def interval(normal: Normal, expected: float, blur: float) -> tuple[float, float]:
    """The residual's 95 % interval in one hour, to which something unknown has added the variance `blur`."""
    band = 0
    for edge in normal.band_edges:
        band += expected > edge
    added = Z_95 * Z_95 * blur
    below = normal.below[band]
    above = normal.above[band]
    return -sqrt(below * below + added), sqrt(above * above + added)


@compiled
def roughness(normal: Normal, above: float) -> float:
    """How much wider than usual an interval is that reaches `above`. Healthy parts differ more on hard days."""
    ageing = Z_95 * AGEING * normal.degree
    return max(sqrt(max(above * above - ageing * ageing, 0.0)), _NARROWEST * normal.degree) / normal.usual_width


@compiled
def allowance(normal: Normal, blur: float, offset: float, ambient_error: float) -> float:
    """How much lasting warmth has an innocent explanation, where something unknown has added the variance `blur`.

    `offset` is that of a part which has earned its normal, or else NaN. `ambient_error` is in degrees.
    """
    reach = normal.reach * sqrt(1 + blur / (normal.wander * normal.wander))
    # A new part that runs much cooler than the old is not failing while it is no warmer than that was.
    if normal.trained_offset - offset > reach:
        reach = normal.trained_offset - offset
    # An ambient sensor that drifts cold makes everything look warm, weeks before it can be named.
    return reach - normal.reach + max(-ambient_error - AGEING, 0.0) * normal.degree
