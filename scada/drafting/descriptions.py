"""Files that say what another file's columns hold, such as ENGIE's and CARE's."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from scada.files.tables import Table
from scada.files.time_columns import content_of

_NAME_LABELS = (
    *("sensor name", "variable name", "signal name", "tag name", "column name", "field name", "short name"),
    *("variable", "signal", "sensor", "tag", "column", "field", "channel", "abbreviation", "name"),
)
_TEXT_LABELS = (
    *("variable long name", "long name", "description", "full name", "meaning", "label", "title"),
    *("beschreibung", "bezeichnung", "libellé", "descripción", "描述"),
)
_UNIT_LABELS = ("unit", "units", "unit long name", "einheit", "unité", "unidad", "单位")
_STATISTIC = re.compile(r"[ _.](avg|mean|max|min|std|stddev)$", re.IGNORECASE)


@dataclass(frozen=True)
class Description:
    text: str
    unit: str
    is_counter: bool


def descriptions_in(table: Table) -> dict[str, Description]:
    """Empty for a table of another kind."""
    name, text = table.find(_NAME_LABELS), table.find(_TEXT_LABELS)
    if not (name and text) or any(content_of(table, column) for column in table.all_columns):
        return {}
    columns = [name, text, table.find(_UNIT_LABELS), table.find(["is_counter"])]
    rows = (row for chunk in table.chunks(ragged=True) for row in zip(*map(chunk.texts, columns), strict=True))
    # CARE's file has lost its degree signs to the replacement character.
    return {
        label: Description(words, unit.replace("\ufffd", "°"), counter.lower() == "true")
        for label, words, unit, counter in rows
        if label and words
    }


def description_of(label: str, descriptions: Mapping[str, Description]) -> Description | None:
    """A sensor's description also serves its statistics, such as `Ws_avg` and `Ws_max`."""
    if label in descriptions:
        return descriptions[label]
    statistic = _STATISTIC.search(label)
    if not statistic or not (sensor := descriptions.get(label[: statistic.start()])):
        return None
    return sensor if statistic[1].lower() in ("avg", "mean") else replace(sensor, text=f"{sensor.text}, {statistic[1]}")
