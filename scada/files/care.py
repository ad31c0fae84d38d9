"""The layout of CARE to Compare: a file for each run, whose rows are marked for training or for prediction."""

import re
from typing import Literal

import numpy as np

from scada.arrays import Flags
from scada.files.chunks import Chunk
from scada.files.labels import Column
from scada.files.tables import Table

CarePart = Literal["train", "prediction"]
BOOKKEEPING = ("id", "asset_id", "status_type_id", "train_test")
# Of the rows for training, normal operation and idling are healthy.
_HEALTHY_STATUS = ("0", "2")


def is_care(table: Table) -> bool:
    return all(table.find([label]) for label in ("asset_id", "train_test", "status_type_id"))


def care_turbine(number: str) -> str:
    """CARE's runs of one turbine overlap in their disguised times, so each run counts as a turbine."""
    return f"event-{number}"


def turbine_of(table: Table) -> str:
    return care_turbine(re.sub(r"\D", "", table.source.stem) or table.source.stem)


def part_columns(table: Table) -> list[Column]:
    return [table.require([label]) for label in ("train_test", "status_type_id")]


def in_part(chunk: Chunk, columns: list[Column], wanted: CarePart) -> Flags:
    part, status = (np.array(chunk.texts(column)) for column in columns)
    return (part == wanted) & (np.isin(status, _HEALTHY_STATUS) | (wanted != "train"))
