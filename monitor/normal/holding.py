"""A part that is in alarm keeps its normal under a new model.

Two models cannot be compared on the same hour, since only one of them is at hand. But each knows how far a part's
normal lies above the farm's median turbine, at equal load and weather. That *standing* is what the part keeps. So a new
model may still learn what the whole farm shares, such as a season or its ageing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from models.calibration import Calibration
from monitor.base.records import Table
from monitor.normal.baseline import MAX_LOAD_DEVIATIONS, Baseline
from monitor.normal.earning import LIGHT_LOAD
from monitor.normal.tolerance import normals_of
from scada.arrays import Floats, Ints
from scada.farm import Farm

Ends = tuple[float, float]  # in light wind, and at high load
Line = tuple[float, float]  # a baseline's offset and slope
_STORED = np.dtype("<f4")


@dataclass(frozen=True)
class Standings:
    of_model: Floats  # [turbines trained on, signals, ends]; NaN where the model cannot tell
    loads: Floats  # [signals, ends], as a baseline's slope counts them

    @classmethod
    def of(cls, farm: Farm, calibration: Calibration) -> Self:
        residuals = calibration.residuals
        heavy = np.clip((residuals.full_load - residuals.centre) / residuals.spread, 0, MAX_LOAD_DEVIATIONS)
        of_model = np.array(normals_of(farm, calibration)["above_peers"])
        of_model[of_model == 0] = np.nan  # stored for a turbine that had too few hours at high load
        return cls(of_model, np.column_stack([np.full(len(heavy), LIGHT_LOAD), heavy]))

    def packed(self, baselines: Table[Table[Baseline]], trained_as: Ints) -> list[bytes]:
        """Each turbine's standings [signals, ends]. They are empty where the model can tell none."""
        if np.isnan(self.of_model).all():
            return [b""] * len(trained_as)
        lines = baselines["offset"][..., None] + baselines["slope"][..., None] * self.loads
        # Arithmetic on NaN may set its sign, and a state must not differ by a bit between processors.
        standings = self.of_model[trained_as] + lines
        return [own.tobytes() for own in np.where(np.isnan(standings), np.nan, standings).astype(_STORED)]

    def above(self, line: Line, trained_as: int, signal: int, held: Ends) -> Floats:
        """[ends]: how far a signal's normal with this line lies above the one that is `held`; NaN if unknown."""
        return self.of_model[trained_as, signal] + line[0] + line[1] * self.loads[signal] - held

    def lowered(self, line: Line, trained_as: int, signal: int, held: Ends) -> Line:
        """The line, with no more heat at either end than the `held` normal has."""
        return self.less(line, signal, np.fmax(self.above(line, trained_as, signal, held), 0))

    def less(self, line: Line, signal: int, heat: Floats) -> Line:
        """Without this `heat` [ends]."""
        light, heavy = self.loads[signal]
        slope = (heat[1] - heat[0]) / (heavy - light)
        return float(line[0] - (heat[0] - slope * light)), float(line[1] - slope)


def unpacked(standings: bytes, signals: Sequence[str]) -> dict[str, Ends]:
    """By signal."""
    rows = np.frombuffer(standings, _STORED).reshape(-1, 2).tolist()
    return {name: (light, heavy) for name, (light, heavy) in zip(signals, rows, strict=bool(standings))}
