"""`conditions.parquet`: each turbine's load in each hour, how near each component was to an alarm, and why."""

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from monitor.output.workings import UNSCORED
from scada.arrays import Floats

if TYPE_CHECKING:  # the dashboard does without torch
    from monitor.engine.monitor import Outcome

SCHEMA = pa.schema(
    [
        ("turbine", pa.string()),
        ("time", pa.timestamp("ms", "UTC")),
        ("load", pa.float64()),
        ("nearness", pa.list_(pa.float64())),  # in the order of farm.toml's components
        # Release 0.2.0 wrote neither of these.
        ("unscored", pa.string()),
        ("workings", pa.binary()),  # as `monitor.output.workings` packs them
    ],
    metadata={"windwarden_format": "1"},
)


def table_of(outcome: "Outcome") -> pa.Table:
    health = outcome.health
    hours, components = health.nearness.shape
    nearness = pa.array(health.nearness.ravel().round(2), from_pandas=True)
    columns = [
        pa.repeat(outcome.sender.turbine, hours),
        pa.array(health.time * 1000, SCHEMA.field("time").type),
        pa.array(health.load.round(3), from_pandas=True),
        pa.ListArray.from_arrays(np.arange(hours + 1, dtype=np.int32) * components, nearness),
        pa.array(UNSCORED, pa.string()).take(health.unscored),
        pa.array(health.workings, pa.binary()),
    ]
    return pa.Table.from_arrays(columns, schema=SCHEMA)


def arrays_of(table: pa.Table) -> tuple[Floats, Floats]:
    """The load [hours] and the nearness [hours, components], NaN where there is none."""
    nearness = table["nearness"].combine_chunks().flatten().to_numpy(zero_copy_only=False)
    return table["load"].to_numpy(), nearness.reshape(len(table), -1)
