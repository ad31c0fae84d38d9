"""The fleet reference, as an hour meets it: what the farm's turbines shared until the day before yesterday."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np

from monitor.base.bands import BANDS
from monitor.base.records import Record, Table, table_of
from scada.arrays import Flags, Floats, Ints
from scada.times import DAY

# A day is closed by the first hour of the next day but one. So a turbine may be a whole day behind the others.
LAG_DAYS = 2

References = Mapping[int, bytes]  # by the day that was closed, from `encode_reference`


class Shared(Record):
    """What the neighbours have of one signal's residual. Each figure is weighed, ready to be subtracted."""

    known: bool  # if not, the turbine is judged on its own
    day: float  # the farm's residual on the closed day; NaN if too few turbines were scored
    level: float  # its running mean, where that is warm; 0 elsewhere
    by_load: Annotated[Floats, np.float64, BANDS]  # the same in each band of load


def references_for(
    references: Sequence[References], *, turbine: Ints, time: Ints, monitored: Flags
) -> tuple[Table[Table[Shared]], Ints]:
    """The distinct references [references, signals] that some hours meet, and the position of each hour's."""
    closed = (time // DAY - LAG_DAYS).tolist()
    distinct: dict[bytes | None, int] = {}
    pairs = zip(turbine.tolist(), closed, strict=True)
    positions = [distinct.setdefault(references[number].get(day), len(distinct)) for number, day in pairs]
    rows = np.full((len(distinct), 2 + BANDS, len(monitored)), np.nan)
    for encoded, own in zip(distinct, rows, strict=True):
        if encoded:
            own[:, monitored] = np.frombuffer(encoded, "<f4").reshape(2 + BANDS, -1)
    warm = np.fmax(rows[:, 1:], 0)
    table = table_of(Shared, known=~np.isnan(rows[:, 1]), day=rows[:, 0], level=warm[:, 0], by_load=warm[:, 1:].mT)
    return table, np.array(positions, dtype=np.int64)


def encode_reference(*, day: Floats, levels: Floats) -> bytes:
    """Of the monitored signals. `levels` is [1 + bands, signals], and NaN where there is no reference."""
    return np.vstack([day, levels]).astype("<f4").tobytes()
