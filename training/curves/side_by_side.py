"""How each turbine stands to its neighbours, in the records that they have in common at part load."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from models.calibration import PowerCurves
from monitor.production.curves import SECTORS, Curves, sector_of
from monitor.production.neighbours import median_of_others
from scada.arrays import Floats, Ints, ratio, slices
from scada.times import SLOT, WEEK
from training.curves.records import Sample

# A sector with this many records counts as much as the turbine's figure for all directions.
_SECTOR_RECORDS = 30
_ROUNDS = 5
_CELLS_AT_ONCE = 500_000
# A week with this many records is not normal if its gain lies this far under the turbine's usual one: 5 % in power.
_WEEKS_RECORDS, _POOR_WEEK = 72, 0.02

_Table = NDArray[Any]  # in single precision, since a large farm has many records


@dataclass(frozen=True)
class SideBySide:
    """Arrays are [turbines, slots], and NaN where a turbine has no normal record at part load."""

    slots: Ints  # [slots]
    wind: _Table
    gain: _Table  # the wind that its power implies, over the one that it measures
    sector: NDArray[np.int8]

    @classmethod
    def of(cls, samples: list[Sample], curves: PowerCurves) -> Self:
        slots = np.unique(np.concatenate([sample.slot for sample in samples]))
        wind, gain = np.full((2, len(samples), len(slots)), np.nan, dtype=np.float32)
        sector = np.full(wind.shape, SECTORS, dtype=np.int8)
        for turbine, sample in enumerate(samples):
            own, readings = Curves.of(curves, np.array([turbine])), sample.readings
            effective = own.effective(readings.wind[None], readings.air[None], readings.direction[None])
            rows = sample.normal & own.is_part_load(own.power(effective))[0]
            places = slots.searchsorted(sample.slot[rows])
            wind[turbine, places] = effective[0, rows]
            gain[turbine, places] = own.wind(readings.power[None, rows])[0] / effective[0, rows]
            sector[turbine, places] = sector_of(readings.direction[rows])
        return cls(slots, wind, gain, sector)

    def by_sector(self, values: _Table) -> Floats:
        """[turbines + 1, sectors + 1]: each turbine's `values` over its farm's. Wakes turn with the wind."""
        table = np.ones((len(values) + 1, SECTORS + 1))
        for _ in range(_ROUNDS):
            sums = np.zeros((3, *table.shape))  # of the turbine's values, of the others', and of the records
            for columns in self._runs():
                own, sector = values[:, columns], self.sector[:, columns]
                others = median_of_others(own / np.take_along_axis(table[:-1], sector, 1))
                both = ~np.isnan(own + others)
                cell = both.nonzero()[0] * (SECTORS + 1) + sector[both]
                for total, added in zip(sums, (own[both], others[both], None), strict=True):
                    total += np.bincount(cell, added, total.size).reshape(total.shape)
            table = (table + _shrunk(*sums)) / 2  # half steps, or two turbines would swap their errors for ever
        return table

    def poor_weeks(self) -> list[Ints]:
        """For each turbine, the weeks in which it underperformed, counted from 1970. They are no normal."""
        relative = np.hstack([self.gain[:, run] / median_of_others(self.gain[:, run]) for run in self._runs()])
        weeks, week = np.unique(week_of(self.slots), return_inverse=True)
        poor = []
        for own in relative:
            known = ~np.isnan(own)
            records = np.bincount(week[known], minlength=len(weeks))
            full = records >= _WEEKS_RECORDS
            means = np.bincount(week[known], own[known], len(weeks))[full] / records[full]
            poor.append(weeks[full][means < np.median(means) - _POOR_WEEK] if full.any() else weeks[full])
        return poor

    def _runs(self) -> list[slice]:
        return slices(len(self.slots), _CELLS_AT_ONCE // len(self.wind))


def week_of(slot: Ints) -> Ints:
    return slot * SLOT // WEEK


def _shrunk(own: Floats, others: Floats, records: Floats) -> Floats:
    overall = np.nan_to_num(ratio(own.sum(1, keepdims=True), others.sum(1, keepdims=True)), nan=1)
    weight = records / (records + _SECTOR_RECORDS)
    weight[:, SECTORS] = 0
    return overall + weight * np.nan_to_num(ratio(own, others) - overall)
