"""Intervals, thresholds and baselines, from residuals in blocks of weeks that the members did not see."""

from dataclasses import replace

import numpy as np
import pandas as pd

from models.calibration import LOAD_BANDS, Residuals
from models.detector import Detector, observe_alone
from monitor.base.records import table_of
from monitor.normal.baseline import LEARNING_H, MAX_LOAD_DEVIATIONS, SLOPE_DOUBT
from monitor.normal.line_fit import LineSums, fit_line
from monitor.normal.tolerance import WANDER_HALF_LIFE_H
from scada.arrays import Flags, Floats, mean_present, quantile_present
from scada.batch import Batch
from training.history import History
from training.methods.method import Fitted

# A turbine's own figure counts as much as the farm's once it rests on this many hours.
_PRIOR_H = 500
# An unknown turbine's baseline rests on three weeks, not on a year.
_UNKNOWN_TURBINE = 1.25
_LOSS_SAMPLE_ROWS = 3000


def observe(history: History, detector: Detector) -> Floats:
    return np.vstack([observe_alone(detector, Batch.of([history.hours[rows]]), t) for t, rows in history.by_turbine()])


def held_out_expected(history: History, fitted: Fitted, inputs: Floats, rows: Flags) -> Floats:
    """[rows, signals], NaN outside `rows`: each hour as expected by the members that never saw it."""
    expected = np.full(history.missing.shape, np.nan)
    for fold, detector in fitted.held_out.items():
        if (own := rows & (fitted.fold == fold)).any():
            expected[own] = detector.expect(inputs[own], history.missing[own]).value
    return expected


def running_mean(history: History, series: Floats, half_life_h: float, least_h: int) -> Floats:
    """[rows, signals]: each turbine's exponential mean over its hours with a value, once it has `least_h`."""
    smoothed = [
        pd.DataFrame(series[rows]).ewm(halflife=half_life_h, min_periods=least_h, ignore_na=True).mean().to_numpy()
        for _, rows in history.by_turbine()
    ]
    return np.where(np.isnan(series), np.nan, np.vstack(smoothed))


def degrees(history: History) -> Floats:
    values = history.hours.values[history.usable]
    deviation = np.sqrt(mean_present((values - mean_present(values, 0)) ** 2, 0))
    kelvin = np.array([signal.per_kelvin or np.nan for signal in history.farm.signals.values()])
    return np.where(np.isnan(kelvin), np.fmax(0.1 * deviation, 1e-6), kelvin)


def calibrate_residuals(
    history: History, detector: Detector, inputs: Floats, expected: Floats, *, published: bool
) -> Residuals:
    """`expected` [rows, signals] is held out, and NaN outside the healthy steady hours."""
    residual, turbines = history.hours.values - expected, len(history.turbines)
    centre = np.nan_to_num(mean_present(expected, 0))
    edges = np.array([quantile_present(expected, band / LOAD_BANDS) for band in range(1, LOAD_BANDS)])
    residuals = Residuals(
        published=np.array([published]),
        degree=degrees(history),
        centre=centre,
        spread=np.fmax(np.sqrt(mean_present((expected - centre) ** 2, 0)), 1e-6),
        band_edges=edges,
        full_load=quantile_present(expected, 0.99),
        settled=np.zeros((turbines + 1, len(centre)), dtype=bool),
        baseline=np.zeros((turbines + 1, 2, len(centre))),
        interval=_intervals(history, residual, (expected[:, None] > edges).sum(1)),
        wander=_wander(history, residual),
        lost_with=_lost_with(history, detector, inputs),
    )
    return residuals if published else _settled(history, detector, inputs, residuals)


def pooled(own: Floats, hours: Floats) -> Floats:
    """[turbines, ...] -> [turbines + 1, ...]: each turbine's figure, drawn towards the farm's median.

    It is capped, since an unlogged fault would otherwise buy its turbine a threshold that hides it.
    """
    enough = np.where(hours >= np.minimum(_PRIOR_H / 5, hours.max(0)), own, np.nan)
    farm = np.nan_to_num(quantile_present(enough.reshape(len(own), -1), 0.5)).reshape(own.shape[1:])
    weight = hours / (hours + _PRIOR_H)
    mixed = weight * np.clip(np.nan_to_num(own), 0.8 * farm, 1.5 * farm) + (1 - weight) * farm
    return np.concatenate([mixed, _UNKNOWN_TURBINE * farm[None]])


def _intervals(history: History, residual: Floats, band: np.ndarray) -> Floats:
    cells = [
        [np.where(band[rows] == b, residual[rows], np.nan) for b in range(LOAD_BANDS)]
        for _, rows in history.by_turbine()
    ]
    reach = [[[-quantile_present(c, 0.025), quantile_present(c, 0.975)] for c in turbine] for turbine in cells]
    hours = np.array([[[(~np.isnan(c)).sum(0)] * 2 for c in turbine] for turbine in cells], dtype=float)
    return pooled(np.maximum(reach, 0), hours) * [[-1], [1]]


def _wander(history: History, residual: Floats) -> Floats:
    level = running_mean(history, residual, WANDER_HALF_LIFE_H, WANDER_HALF_LIFE_H)
    parts = [level[rows] for _, rows in history.by_turbine()]
    hours = np.array([(~np.isnan(part)).sum(0) for part in parts], dtype=float)
    return pooled(np.sqrt([mean_present(part**2, 0) for part in parts]), hours)


def _lost_with(history: History, detector: Detector, inputs: Floats) -> Floats:
    farm, steady = history.farm, np.flatnonzero(history.steady)
    every = -(-len(steady) // _LOSS_SAMPLE_ROWS)
    rows, lost = steady[::every], np.zeros((2, len(farm.signals), len(farm.signals)))
    if detector.rule:  # it abstains when an input is hidden
        return lost
    whole = detector.expect(inputs[rows], history.missing[rows]).value
    for signal in np.flatnonzero(~farm.monitored & history.envelope.known):
        change = np.full(history.missing.shape, np.nan)
        hidden = history.missing[rows] | (np.arange(len(farm.signals)) == signal)
        change[rows] = detector.expect(inputs[rows], hidden).value - whole
        slow = running_mean(history, change, max(1, WANDER_HALF_LIFE_H / every), WANDER_HALF_LIFE_H // every)
        lost[:, signal] = np.nan_to_num([mean_present(change**2, 0), mean_present(slow**2, 0)])
    return lost


def _settled(history: History, detector: Detector, inputs: Floats, residuals: Residuals) -> Residuals:
    """With each turbine's baseline, fitted on its hours since the last work: the part that is there now."""
    replaced, accepted = np.zeros((2, *residuals.settled.shape), dtype=bool)
    for turbine, rows in history.by_turbine():
        own = np.flatnonzero(history.steady[rows]) + rows.start
        expected = detector.expect(inputs[own], history.missing[own]).value
        residual = history.hours.values[own] - expected
        counted = ~np.isnan(residual) & history.of_present_part(turbine, own)
        load = ((expected - residuals.centre) / residuals.spread).clip(-MAX_LOAD_DEVIATIONS, MAX_LOAD_DEVIATIONS)
        x, y = np.where(counted, [load, residual], 0.0)
        sums = table_of(LineSums, points=counted.sum(0), x=x.sum(0), y=y.sum(0), xx=(x * x).sum(0), xy=(x * y).sum(0))
        unanswered = np.isnan(residuals.full_load)
        residuals.settled[turbine] = (sums["points"] >= LEARNING_H / 2) | unanswered | ~history.envelope.known
        residuals.baseline[turbine] = np.transpose([fit_line(own, SLOPE_DOUBT) for own in sums])
        logged = [history.renewals(turbine, signal) for signal in range(len(unanswered))]
        accepted[turbine] = [bool(events) and events[-1].kind == "accepted" for events in logged]
        has_predecessor = (~np.isnan(residual) & ~counted).sum(0) >= LEARNING_H / 2
        replaced[turbine] = has_predecessor & ~residuals.settled[turbine] & ~accepted[turbine]
    residuals.settled[-1] = unanswered | ~history.envelope.known
    return replace(residuals, replaced=replaced, accepted=accepted)
