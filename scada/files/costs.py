"""What a replacement, a repair and an inspection of each component cost."""

from pathlib import Path
from typing import NamedTuple

from scada.files.tables import find_column, read_table
from scada.notes import plain_component


class Costs(NamedTuple):
    replacement: float
    repair: float
    inspection: float


def read_costs(path: Path) -> dict[str, Costs]:
    table = read_table(path)
    columns = [table[find_column(table, [f"{kind}_cost", kind], path)].astype(float) for kind in Costs._fields]
    names = table[find_column(table, ["component"], path)]
    return {plain_component(name): Costs(*row) for name, *row in zip(names, *columns, strict=True)}
