"""Each turbine's own curve, by the method of bins of IEC 61400-12."""

from dataclasses import replace

import numpy as np

from models.calibration import PowerCurves
from monitor.inputs.operation import PRODUCING_SHARE
from monitor.production.curves import LOAD_BINS, SECTORS, WINDS, Curves, load_bin
from monitor.production.readings import FREEZING_K
from scada.arrays import Flags, Floats
from training.curves.records import FEWEST_RECORDS, LEAST_SPREAD, PITCH_MARGIN, Sample, bins_of

# In K² times records. A year has several times as much, and one season too little to tell of the others.
_SEASON_PRIOR = 150_000


def own_curves(samples: list[Sample], air_k: float) -> PowerCurves | None:
    """With one more for any other turbine. None if no turbine has enough normal records."""
    learned = np.array([sample.normal.sum() >= FEWEST_RECORDS for sample in samples] + [False])
    if not learned.any():
        return None
    tables = np.full((len(learned), 2, len(WINDS)), np.nan)
    pitched_above = np.full((len(learned), LOAD_BINS), np.nan)
    for turbine in np.flatnonzero(learned):
        tables[turbine] = _binned(samples[turbine])
    tables = _completed(tables, learned)
    for turbine in np.flatnonzero(learned):
        pitched_above[turbine] = _pitch_limits(samples[turbine], rated=tables[turbine, 0].max())
    pitched_above[~learned] = pitched_above[learned].max(0)
    flat = PowerCurves(
        air_k=np.array([air_k]),
        learned=learned,
        per_kelvin=np.zeros(len(learned)),
        power=tables[:, 0],
        spread=tables[:, 1],
        pitched_above=pitched_above,
        gain=np.ones((len(learned), SECTORS + 1)),
        exposure=np.ones((len(learned), SECTORS + 1)),
    )
    per_kelvin = np.array([*(_per_kelvin(own, flat, number) for number, own in enumerate(samples)), 0])
    per_kelvin[~learned] = np.median(per_kelvin[learned])
    return replace(flat, per_kelvin=per_kelvin)


def _binned(sample: Sample) -> Floats:
    """[2, bins]: the power and its spread. NaN outside the winds that the turbine has met."""
    wind, power = sample.wind[sample.normal], sample.readings.power[sample.normal]
    bins = bins_of(wind)
    winds, powers = (np.array([values[rows].mean() for rows in bins]) for values in (wind, power))
    off = power - np.interp(wind, winds, powers)
    spreads = np.maximum([off[rows].std() for rows in bins], LEAST_SPREAD * powers.max())
    return np.array([np.interp(WINDS, winds, values, left=np.nan, right=np.nan) for values in (powers, spreads)])


def _completed(tables: Floats, learned: Flags) -> Floats:
    """[turbines, 2, bins]. In light wind that a turbine has not met, its curve falls to 0. In strong wind it holds.

    A curve that was still rising in the strongest wind goes on like those of the turbines that reached rated power.
    """
    level = [turbine for turbine in np.flatnonzero(learned) if _levels_off(tables[turbine, 0])]
    rising = {turbine: np.flatnonzero(~np.isnan(tables[turbine, 0]))[-1] for turbine in np.flatnonzero(learned)}
    for power, spread in (tables[turbine] for turbine in np.flatnonzero(learned)):
        met = np.flatnonzero(~np.isnan(power))
        lowest, highest = met[0], met[-1]
        slope = max(power[min(lowest + 1, highest)] - power[lowest], power[lowest] / 2, 0)
        power[:lowest] = np.maximum(power[lowest] - slope * np.arange(lowest, 0, -1), 0)
        power[highest:] = power[met].max()
        spread[:lowest], spread[highest:] = spread[lowest], spread[highest]
    for turbine, highest in rising.items():
        if level and turbine not in level:
            tables[turbine, :, highest:] = np.maximum(tables[turbine], np.median(tables[level], 0))[:, highest:]
    tables[~learned] = np.median(tables[learned], 0)
    return tables


def _levels_off(power: Floats) -> bool:
    """Whether the last metre a second has added next to nothing."""
    met = power[~np.isnan(power)]
    return len(met) > 2 and bool(met[-3] > 0.97 * met.max())


def _pitch_limits(sample: Sample, rated: float) -> Floats:
    """Infinite where there is no pitch to go by, and at rated power, where the blades pitch anyway."""
    rows = sample.normal & ~np.isnan(sample.readings.pitch) & (sample.readings.power > PRODUCING_SHARE * rated)
    pitch, bins = sample.readings.pitch[rows], load_bin(sample.readings.power[rows] / rated)
    limits = np.full(LOAD_BINS, np.inf)
    for number in range(LOAD_BINS - 1):
        if len(own := pitch[bins == number]):
            limits[number] = np.quantile(own, 0.9) + PITCH_MARGIN
    return limits


def _per_kelvin(sample: Sample, curves: PowerCurves, turbine: int) -> float:
    """A line through the error of the wind at part load, against the air's temperature."""
    own = Curves.of(curves, np.array([turbine]))
    warmer = sample.readings.air + FREEZING_K - curves.air_k[0]
    rows = sample.normal & own.is_part_load(own.power(sample.wind[None]))[0] & ~np.isnan(warmer)
    error = own.wind(sample.readings.power[None, rows])[0] / sample.wind[rows] - 1
    return float((warmer[rows] * error).sum() / (np.square(warmer[rows]).sum() + _SEASON_PRIOR))
