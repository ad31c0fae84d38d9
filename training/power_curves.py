"""Each turbine's power curve, by the method of bins of IEC 61400-12, from its records of normal operation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from models.calibration import Envelope, PowerCurves
from monitor.inputs.operation import PRODUCING_SHARE
from monitor.production.curves import BIN, LOAD_BINS, SECTORS, WINDS, Curves, load_bin, normalised, sector_of
from monitor.production.neighbours import median_of_others
from monitor.production.readings import FREEZING_K, Meter, Readings, missing_roles
from monitor.production.shortfalls import ICING_BELOW
from scada.arrays import MAD_TO_SD, Flags, Floats, Ints, ratio, slices
from scada.farm import Farm
from scada.hours import Hours
from scada.masks import covered
from scada.operator_notes import Notes
from scada.times import HOUR, SLOTS_PER_HOUR

# The standard asks for 30 minutes in a bin, and 180 hours in all.
_FEWEST_IN_BIN = 3
_FEWEST_RECORDS = 180 * SLOTS_PER_HOUR
_OUTLIER_SPREADS = 3.5
_LEAST_SPREAD = 0.01  # of rated power
_PITCH_MARGIN = 2.5  # degrees
# A sector with this many records counts as much as the turbine's exposure in all directions.
_SECTOR_RECORDS = 30
# In K² times records. A year has several times as much, and one season too little to tell of the others.
_SEASON_PRIOR = 150_000
_ROUNDS = 5
_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Sample:
    """One turbine's records. Arrays are [records]."""

    slot: Ints  # counted from 1970
    readings: Readings
    wind: Floats  # normalised
    normal: Flags


def learn_curves(hours: Mapping[str, Hours], farm: Farm, notes: Notes, envelope: Envelope) -> PowerCurves | None:
    """In the order of `hours`, and one more for any other turbine. None if no turbine has enough normal records."""
    if missing_roles(farm):
        return None
    air_k, samples = normal_records(hours, farm, notes, envelope)
    learned = np.array([sample.normal.sum() >= _FEWEST_RECORDS for sample in samples] + [False])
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
        exposure=np.ones((len(learned), SECTORS + 1)),
    )
    per_kelvin = np.array([*(_per_kelvin(own, flat, number) for number, own in enumerate(samples)), 0])
    per_kelvin[~learned] = np.median(per_kelvin[learned])
    seasonal = replace(flat, per_kelvin=per_kelvin)
    return replace(seasonal, exposure=_exposures(samples, seasonal))


def normal_records(
    hours: Mapping[str, Hours], farm: Farm, notes: Notes, envelope: Envelope
) -> tuple[float, list[Sample]]:
    """Also returns the mean temperature of the air, in kelvin."""
    meter = Meter(farm, envelope)
    read = []
    for turbine, own in hours.items():
        masked = covered(notes.about(turbine).masks, own.time, farm)
        read.append(Readings(*(part.ravel() for part in meter.read(own, masked, masked).stacked())))
    air = np.concatenate([own.air[~np.isnan(own.air)] for own in read])
    air_k = round(float(air.mean()) + FREEZING_K, 2) if len(air) else np.nan
    samples = []
    for own, readings in zip(hours.values(), read, strict=True):
        slot = (own.time[:, None] // HOUR * SLOTS_PER_HOUR + np.arange(SLOTS_PER_HOUR)).ravel()
        wind = normalised(readings.wind, readings.air, air_k)
        samples.append(Sample(slot, readings, wind, _is_normal(readings, wind)))
    return air_k, samples


def _is_normal(readings: Readings, wind: Floats) -> Flags:
    """Not stopped in usable wind, not held back, not in frost, and not far from the middle of its bin."""
    power = readings.power
    normal = ~np.isnan(power + wind) & (wind < WINDS[-1])
    if normal.sum() < _FEWEST_RECORDS or (rated := np.quantile(power[normal], 0.995)) <= 0:
        return np.zeros_like(normal)
    producing = normal & (power > PRODUCING_SHARE * rated)
    if producing.sum() < _FEWEST_RECORDS:
        return np.zeros_like(normal)
    # The lowest wind in which the turbine commonly produces. A standstill well above it is a stop.
    normal &= producing | (wind < np.quantile(wind[producing], 0.02) + BIN)
    normal &= ~(producing & _is_held_back(readings, rated))
    thawed = normal & ~(readings.air < ICING_BELOW)
    if (thawed & producing).sum() >= _FEWEST_RECORDS:
        normal = thawed
    for _ in range(2):
        middle, spread = _middles(wind[normal], power[normal])
        least = _LEAST_SPREAD * rated
        off = np.abs(power - np.interp(wind, *middle)) / np.maximum(np.interp(wind, middle[0], spread), least)
        normal &= off < _OUTLIER_SPREADS
    return normal


def _is_held_back(readings: Readings, rated: float) -> Flags:
    """Below rated power, by the pitch, or by a power that stays flat for an hour while the wind does not."""
    load = readings.power / rated
    by_hour = load.reshape(-1, SLOTS_PER_HOUR)
    gusty = np.ptp(readings.wind.reshape(by_hour.shape), axis=1) > BIN
    flat = np.repeat((np.ptp(by_hour, axis=1) < 0.02 * by_hour.mean(1)) & gusty, SLOTS_PER_HOUR)
    pitches = readings.pitch[(load > 0.15) & (load < 0.6) & ~np.isnan(readings.pitch)]
    pitched = readings.pitch > np.quantile(pitches, 0.25) + 2 * _PITCH_MARGIN if len(pitches) else False
    return (load > 0.15) & ((flat & (load < 0.95)) | (pitched & (load < 0.75)))


def _bins(wind: Floats) -> list[Ints]:
    """The records of each bin that has enough."""
    number = np.rint(wind / BIN).astype(np.int64)
    rows = (np.flatnonzero(number == own) for own in range(len(WINDS)))
    return [own for own in rows if len(own) >= _FEWEST_IN_BIN]


def _middles(wind: Floats, power: Floats) -> tuple[tuple[Floats, Floats], Floats]:
    """Each bin's median wind and power, and the robust spread about the line through them."""
    bins = _bins(wind)
    middle = np.array([np.median(wind[rows]) for rows in bins]), np.array([np.median(power[rows]) for rows in bins])
    off = np.abs(power - np.interp(wind, *middle))
    return middle, MAD_TO_SD * np.array([np.median(off[rows]) for rows in bins])


def _binned(sample: Sample) -> Floats:
    """[2, bins]: the power and its spread. NaN outside the winds that the turbine has met."""
    wind, power = sample.wind[sample.normal], sample.readings.power[sample.normal]
    bins = _bins(wind)
    winds, powers = (np.array([values[rows].mean() for rows in bins]) for values in (wind, power))
    off = power - np.interp(wind, winds, powers)
    spreads = np.maximum([off[rows].std() for rows in bins], _LEAST_SPREAD * powers.max())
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
            limits[number] = np.quantile(own, 0.9) + _PITCH_MARGIN
    return limits


def _per_kelvin(sample: Sample, curves: PowerCurves, turbine: int) -> float:
    """A line through the error of the wind at part load, against the air's temperature."""
    own = Curves.of(curves, np.array([turbine]))
    warmer = sample.readings.air + FREEZING_K - curves.air_k[0]
    rows = sample.normal & own.is_part_load(own.power(sample.wind[None]))[0] & ~np.isnan(warmer)
    error = own.wind(sample.readings.power[None, rows])[0] / sample.wind[rows] - 1
    return float((warmer[rows] * error).sum() / (np.square(warmer[rows]).sum() + _SEASON_PRIOR))


def _exposures(samples: list[Sample], curves: PowerCurves) -> Floats:
    """Wakes and terrain give each turbine its own share of the farm's wind, which changes with the direction."""
    slots = np.unique(np.concatenate([sample.slot for sample in samples]))
    wind = np.full((len(samples), len(slots)), np.nan, dtype=np.float32)
    sector = np.full(wind.shape, SECTORS, dtype=np.int8)
    for turbine, sample in enumerate(samples):
        own = Curves.of(curves, np.array([turbine]))
        effective = own.effective(sample.readings.wind[None], sample.readings.air[None])
        rows = sample.normal & own.is_productive(own.power(effective))[0]
        places = slots.searchsorted(sample.slot[rows])
        wind[turbine, places] = effective[0, rows]
        sector[turbine, places] = sector_of(sample.readings.direction[rows])
    exposure = curves.exposure.copy()
    for _ in range(_ROUNDS):
        sums = np.zeros((3, *exposure.shape))  # of the turbine's wind, of the others', and of the records
        for columns in slices(len(slots), _CELLS_AT_ONCE // len(samples)):
            own_wind, own_sector = wind[:, columns], sector[:, columns]
            others = median_of_others(own_wind / np.take_along_axis(exposure[:-1], own_sector, 1))
            both = ~np.isnan(own_wind + others)
            cell = both.nonzero()[0] * (SECTORS + 1) + own_sector[both]
            for total, values in zip(sums, (own_wind[both], others[both], None), strict=True):
                total += np.bincount(cell, values, total.size).reshape(total.shape)
        exposure = (exposure + _shrunk(*sums)) / 2  # half steps, or two turbines would swap their errors for ever
    return exposure


def _shrunk(own: Floats, others: Floats, records: Floats) -> Floats:
    overall = np.nan_to_num(ratio(own.sum(1, keepdims=True), others.sum(1, keepdims=True)), nan=1)
    weight = records / (records + _SECTOR_RECORDS)
    weight[:, SECTORS] = 0
    return overall + weight * np.nan_to_num(ratio(own, others) - overall)
