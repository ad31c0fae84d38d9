"""What `check` finds in files."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from console.inputs.farm_changes import FarmChanges
from console.output.terminal import warn
from scada.changes.advice import column_lines, rename_line
from scada.drafting.descriptions import descriptions_in
from scada.drafting.draft import farm_at_a_glance
from scada.errors import Warn, once_each
from scada.farm import Farm, FileSettings
from scada.files.events_and_masks import read_notes
from scada.files.log_columns import component_column, signal_column
from scada.files.long import has_values
from scada.files.records import read_records
from scada.files.status_columns import ONLY_WITH_OPTION, is_status_log
from scada.files.status_facts import StatusFacts, facts_of
from scada.files.status_log import StatusLog
from scada.files.status_rows import joined, rows_in
from scada.files.tables import Table, tables
from scada.files.time_columns import content_of
from scada.inspection import TurbineFacts, inspect
from scada.times import iso, to_datetime
from scada.turbine_names import doubts_about_turbines

Kind = Literal["records", "events", "masks", "descriptions", "status"]
_Row = dict[str, str | None]


class NewColumnFacts(Struct):
    name: str
    since: str | None  # a date, if it appears partway through the files
    lines: list[str]  # to add to farm.toml


class RenameFacts(Struct):
    name: str
    known_as: str
    since: str | None
    guess: bool
    line: str  # to add to farm.toml, under [renamed]


class Findings(Struct):
    version: int
    turbines: dict[str, TurbineFacts]
    events: list[_Row]
    masks: list[_Row]
    described_sensors: int
    new_columns: list[NewColumnFacts]
    renamed_turbines: list[RenameFacts]
    status: StatusFacts


def check_files(paths: Sequence[Path], farm: Farm | None) -> tuple[Findings, list[str]]:
    """Also returns, in words, what the files have and farm.toml lacks."""
    settings = farm.files if farm else FileSettings()
    tell = once_each(warn)
    logs: list[Table] = []
    kinds = {path: _kind(path, farm, tell, logs) for path in paths}
    records, events, masks, descriptions = (
        [p for p in paths if kinds[p] == k] for k in ("records", "events", "masks", "descriptions")
    )
    is_described = farm is not None
    farm = farm or (farm_at_a_glance([*records, *descriptions]) if records else Farm("farm", {}))
    log = StatusLog(joined([rows_in(table, farm) for table in logs]), farm)
    entries = log.notable()
    notes = replace(read_notes(events, masks, farm, tell), status=tuple(chain(*entries.values())))
    changes = FarmChanges(farm)
    turbines = {}

    def tell_of_records(text: str) -> None:
        if not text.endswith(ONLY_WITH_OPTION):
            tell(text)

    unlisted = changes.columns if is_described else None
    for turbine, own in read_records(records, farm, tell_of_records, unlisted=unlisted) if records else ():
        turbines[turbine] = inspect(own, farm)
        changes.note(turbine, own, farm)
    for text in doubts_about_turbines(notes, turbines) if turbines else ():
        tell(text)
    findings = Findings(
        1,
        turbines,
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
        sum(len(descriptions_in(table)) for table in tables(descriptions, settings, tell)),
        [NewColumnFacts(column.name, _date(column.since), column_lines(column)) for column in changes.columns.found()],
        [RenameFacts(r.sent, r.known, _time(r.since), r.is_guess, rename_line(r)) for r in changes.renames()],
        facts_of(log, entries),
    )
    return findings, list(changes.warnings())


def _kind(path: Path, farm: Farm | None, tell: Warn, logs: list[Table]) -> Kind:
    """Records, unless every table in it is of one other kind. Its status logs are added to `logs`."""
    kinds: set[Kind | None] = set()
    for table in tables([path], farm.files if farm else FileSettings(), tell):
        if is_status_log(table, farm):
            logs.append(table)
            kinds.add("status")
        elif "records" not in kinds:
            kinds.add("records" if path.is_dir() else _kind_of(table))
    known = [kind for kind in kinds if kind and kind != "status"]
    if len(known) == 1:
        return known[0]
    return "status" if not known and "status" in kinds else "records"


def _kind_of(table: Table) -> Kind | None:
    if descriptions_in(table):
        return "descriptions"
    if has_values(table):
        return "records"
    if table.find(["event_label"]) or component_column(table):
        return "events"
    if signal_column(table):
        return "masks"
    return "records" if any(content_of(table, column) for column in table.all_columns) else None


def _date(time: int | None) -> str | None:
    return None if time is None else to_datetime(time).date().isoformat()


def _time(time: int | None) -> str | None:
    return None if time is None else iso(time)
