"""The fleet reference, as an hour meets it: what the farm's turbines shared until the day before yesterday."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from msgspec import Struct

from monitor.fleet.days import BANDS
from scada.arrays import Flags, Floats
from scada.batch import Batch
from scada.times import DAY

# A day is closed by the first hour of the next day but one. So a turbine may be a whole day behind the others.
LAG_DAYS = 2

References = Mapping[int, bytes]  # by the day that was closed, from `encode_reference`


class Reference(Struct, frozen=True, kw_only=True):
    """Arrays start with [turbines] or [rows], and end in [signals]. Each is weighed, ready to be subtracted."""

    known: Flags  # if not, the turbine is judged on its own
    day: Floats  # the farm's residual on the closed day; NaN if too few turbines were scored
    level: Floats  # its running mean, where that is warm; 0 elsewhere
    by_load: Floats  # [..., bands, signals], the same in each band of load

    @classmethod
    def of_batch(cls, batch: Batch, references: Sequence[References], monitored: Flags) -> Self:
        """For each row. `references` has one for each of the batch's turbines."""
        closed = (batch.hours.time // DAY - LAG_DAYS).tolist()
        distinct: dict[bytes | None, int] = {}
        pairs = zip(batch.turbine.tolist(), closed, strict=True)
        rows = [distinct.setdefault(references[turbine].get(day), len(distinct)) for turbine, day in pairs]
        table = np.full((len(distinct), 2 + BANDS, len(monitored)), np.nan)
        for encoded, own in zip(distinct, table, strict=True):
            if encoded:
                own[:, monitored] = np.frombuffer(encoded, "<f4").reshape(2 + BANDS, -1)
        warm = np.fmax(table[:, 1:], 0)
        return cls(known=~np.isnan(table[:, 1]), day=table[:, 0], level=warm[:, 0], by_load=warm[:, 1:])[np.array(rows)]

    @classmethod
    def none(cls, turbines: int, signals: int) -> Self:
        level = np.zeros((turbines, signals))
        return cls(known=level > 0, day=level + np.nan, level=level, by_load=np.zeros((turbines, BANDS, signals)))

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        return type(self)(
            known=self.known[rows], day=self.day[rows], level=self.level[rows], by_load=self.by_load[rows]
        )


def encode_reference(*, day: Floats, levels: Floats) -> bytes:
    """Of the monitored signals. `levels` is [1 + bands, signals], and NaN where there is no reference."""
    return np.vstack([day, levels]).astype("<f4").tobytes()
