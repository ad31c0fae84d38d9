"""What `check` finds in files, and how it says so."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from msgspec import Struct

from console.terminal import say, show_table, warn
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


def show_findings(findings: Findings) -> None:
    for turbine, facts in findings.turbines.items():
        minutes = facts.cadence_seconds / 60
        say(f"{turbine}: {facts.records:,} records, {facts.first} to {facts.last}, every {minutes:g} min", "bold")
        say(f"{facts.gaps:,} gaps of up to {facts.longest_gap_hours:g} h; {facts.missing_records:,} records missing")
        rows = (
            (
                name,
                f"{s.count:,}",
                *(None if n is None else f"{n:.6g}" for n in (s.min, s.max, s.mean)),
                "; ".join(s.suspect),
            )
            for name, s in facts.signals.items()
        )
        show_table(["Signal", "Count", "Min", "Max", "Mean", "Suspect"], rows)
        say("")
    for entries in filter(None, (findings.events, findings.masks)):
        show_table([title.capitalize() for title in entries[0]], (list(entry.values()) for entry in entries))
    if findings.described_sensors:
        say(f"Descriptions of {findings.described_sensors} sensors; `init` uses them.")
    if not (findings.turbines or findings.events or findings.masks or findings.described_sensors):
        warn("The files have headers, but no rows.")
