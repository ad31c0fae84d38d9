"""What `check` finds in files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from msgspec import Struct

from console.output.terminal import warn
from scada.draft import draft_farm
from scada.farm import Columns, Farm, FileSettings, Signal, parse_farm
from scada.files.events_and_masks import read_notes
from scada.files.records import read_records
from scada.files.survey import descriptions_in, survey
from scada.files.tables import tables
from scada.inspection import TurbineFacts, inspect
from scada.times import iso

Kind = Literal["records", "events", "masks", "descriptions"]
_Row = dict[str, str | None]


class Findings(Struct):
    version: int
    turbines: dict[str, TurbineFacts]
    events: list[_Row]
    masks: list[_Row]
    described_sensors: int


def check_files(paths: Sequence[Path], farm: Farm | None) -> Findings:
    settings = farm.files if farm else FileSettings()
    kinds = {path: _kind(path, settings) for path in paths}
    records, events, masks, descriptions = (
        [p for p in paths if kinds[p] == k] for k in ("records", "events", "masks", "descriptions")
    )
    if farm is None and records:
        found = survey([*records, *descriptions], Columns(), settings, lambda _: None)
        farm = parse_farm(
            draft_farm("farm", found.columns, {name: s or Signal() for name, s in found.placed().items()})
        )
    farm = farm or Farm("farm", {})
    notes = read_notes(events, masks, farm, warn)
    return Findings(
        1,
        {turbine: inspect(own, farm) for turbine, own in read_records(records, farm, warn)} if records else {},
        [
            {
                "turbine": e.turbine,
                "component": e.component,
                "time": iso(e.time),
                "end": _time(e.end),
                "remarks": e.remarks,
                "kind": e.kind,
            }
            for e in sorted(notes.events, key=lambda event: (event.time, event.turbine, event.component))
        ],
        [
            {"turbine": m.turbine, "signal": m.signal, "start": iso(m.start), "end": _time(m.end), "reason": m.reason}
            for m in sorted(notes.masks, key=lambda mask: (mask.start, mask.turbine, mask.signal))
        ],
        sum(len(descriptions_in(table)) for table in tables(descriptions, settings, warn)),
    )


def _kind(path: Path, settings: FileSettings) -> Kind:
    """Records, unless every table in it is of one other kind."""
    kinds: set[Kind] = set()
    for table in tables([path], settings, lambda _: None):
        marks: dict[Kind, list[str]] = {
            "descriptions": ["sensor_name"],
            "events": ["component", "subsystem", "event_label"],
            "masks": ["signal", "sensor"],
        }
        if kind := next((kind for kind, labels in marks.items() if table.find(labels)), None):
            kinds.add(kind)
        elif (
            len(table.columns) > 1
            and next(table.chunks(ragged=True), None)
            and table.find(["time", "timestamp", "time stamp", "date"])
        ):
            return "records"
    return kinds.pop() if len(kinds) == 1 and not path.is_dir() else "records"


def _time(time: int | None) -> str | None:
    return None if time is None else iso(time)
