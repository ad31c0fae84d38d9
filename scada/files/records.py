"""Records from files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from scada.errors import InputError
from scada.farm import Farm
from scada.files.tables import TIME_COLUMNS, TURBINE_COLUMNS, find_column, read_table, read_times
from scada.hours import Records


def read_records(paths: Sequence[Path], farm: Farm) -> Iterator[tuple[str, Records]]:
    """Each turbine's records, in the order of the turbines' names."""
    frames = []
    for path in paths:
        table = read_table(path)
        turbine = find_column(table, [farm.columns.turbine] if farm.columns.turbine else TURBINE_COLUMNS, path)
        time = find_column(table, [farm.columns.time] if farm.columns.time else TIME_COLUMNS, path)
        try:
            values = table.reindex(columns=farm.names).astype(float)
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
        frames.append(values.set_axis([table[turbine], read_times(table[time], farm.timezone, path)]))
    for name, own in pd.concat(frames).groupby(level=0):
        merged = own.groupby(level=1).first()
        yield str(name), Records(merged.index.to_numpy(np.int64), merged.to_numpy(np.float64))
