"""What a replacement, a repair and an inspection of each component cost."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from scada.errors import Warn
from scada.events import plain_component
from scada.farm import Farm
from scada.files.numbers import Numbers
from scada.files.omissions import Omissions
from scada.files.tables import Table, read_each


class Costs(NamedTuple):
    replacement: float
    repair: float
    inspection: float


def read_costs(path: Path, farm: Farm, warn: Warn) -> dict[str, Costs]:
    """By the plain name of each component."""
    costs = {}

    def read(table: Table) -> None:
        names, columns = table.require(["component"]), [table.require([f"{kind}_cost", kind]) for kind in Costs._fields]
        omissions = Omissions(table.name)
        for chunk in table.chunks(omissions=omissions):
            prices = np.column_stack([Numbers(table).read(chunk, column) for column in columns])
            for row, position in np.argwhere(~np.isfinite(prices) | (prices < 0))[:1]:
                raise chunk.error(row, columns[position], "is not a cost.")
            costs.update(
                {plain_component(n): Costs(*own) for n, own in zip(chunk.texts(names), prices.tolist(), strict=True)}
            )
        table.tell(omissions, refuse=not costs)

    read_each([path], farm.files, warn, read)
    return costs
