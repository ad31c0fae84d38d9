"""Events and masks from files."""

from collections.abc import Callable, Iterator, Sequence
from math import isnan
from pathlib import Path
from typing import NamedTuple, get_args

from scada.errors import Warn, once_each, some_of, suggest
from scada.events import Event, EventKind
from scada.farm import Farm, name_problem
from scada.files.care import care_turbine
from scada.files.labels import Column, When, key
from scada.files.log_columns import LogColumns, component_column, log_columns, signal_column, text_column
from scada.files.log_times import LogClock
from scada.files.omissions import Omissions
from scada.files.status_columns import ONLY_WITH_OPTION, is_status_log
from scada.files.tables import NotThisKind, Table, read_each
from scada.masks import ALL_SIGNALS, Mask, signal_meant
from scada.operator_notes import Notes
from scada.vocabulary.recognition import component_in


class _Entry(NamedTuple):
    turbine: str
    subject: str
    start: int
    end: int | None
    text: str
    kind: str


def read_notes(events: Sequence[Path], masks: Sequence[Path], farm: Farm, warn: Warn = lambda _: None) -> Notes:
    parts: list[Notes] = []
    warn = once_each(warn)
    read_each(events, farm.files, warn, lambda table: parts.append(Notes(events=tuple(_events(table, farm)))))
    read_each(masks, farm.files, warn, lambda table: parts.append(Notes(masks=tuple(_masks(table, farm)))))
    notes = Notes.joined(parts).renamed(farm.renamed)
    return Notes(tuple(dict.fromkeys(notes.masks)), tuple(dict.fromkeys(notes.events)))


def _events(table: Table, farm: Farm) -> Iterator[Event]:
    if label := table.find(["event_label"]):
        yield from _care_events(table, label, farm)
        return
    if not component_column(table) and is_status_log(table):
        raise NotThisKind(f"{table.name} {ONLY_WITH_OPTION}")
    component = component_column(table) or table.require(["component"])
    entries = _entries(table, log_columns(table, component, farm.columns, table.find(["kind"])), farm, name_problem)
    # A logbook may use that label for something else, so another word is no error.
    kinds: dict[str, EventKind] = {kind: kind for kind in get_args(EventKind)}
    if unknown := sorted({entry.kind for entry in entries} - {"", *kinds}):
        known = "repair, fault, inspection or accepted"
        table.warn(f"{table.name}: an entry's kind is {known}. Those with {some_of(unknown)} count as repairs.")
    for entry in entries:
        yield Event(
            entry.turbine, entry.subject, entry.start, entry.end, entry.text, kind=kinds.get(entry.kind, "repair")
        )


def _masks(table: Table, farm: Farm) -> Iterator[Mask]:
    spelled = {key(name): name for name in farm.signals} | dict(zip(farm.names, farm.names, strict=True))

    def own_name(name: str) -> str:
        return spelled.get(name) or signal_meant(spelled.get(key(name) or name, name), farm.signals)

    def problem(name: str) -> str | None:
        if name and farm.signals and own_name(name) not in (*farm.signals, ALL_SIGNALS):
            return f"is no signal of farm {farm.name!r}. {suggest(name, farm.signals)}"
        return name_problem(name)

    signal = signal_column(table) or table.require(["signal"])
    for entry in _entries(table, log_columns(table, signal, farm.columns), farm, problem):
        yield Mask(entry.turbine, own_name(entry.subject), entry.start, entry.end, entry.text)


def _care_events(table: Table, label: Column, farm: Farm) -> Iterator[Event]:
    """CARE's `event_info.csv`: the failure is at the end of each run that is labelled an anomaly."""
    columns = LogColumns(
        table.require(["event_id"]), label, When(table.require(["event_end"])), text=text_column(table)
    )
    for run, kind, time, _, text, _ in _entries(table, columns, farm, name_problem):
        if kind == "anomaly":
            yield Event(care_turbine(run), component_in(text) or text or "unknown", time, remarks=text)


def _entries(table: Table, columns: LogColumns, farm: Farm, problem_of: Callable[[str], str | None]) -> list[_Entry]:
    """`problem_of` says why a subject will not do."""
    clock, omissions, entries = LogClock(table, columns.start, columns.end, farm.timezone), Omissions(table.name), []
    for whole in table.chunks(ragged=True, omissions=omissions):
        chunk = whole.without_bad(columns.turbine, name_problem).without_bad(columns.subject, problem_of)
        starts, ends = (times.round().tolist() for times in clock.starts_and_ends(chunk))
        texts = map(chunk.texts, (columns.turbine, columns.subject, columns.text, columns.kind))
        for start, end, turbine, subject, text, kind in zip(starts, ends, *texts, strict=True):
            if not isnan(start):
                entries.append(
                    _Entry(turbine, subject, int(start), None if isnan(end) else int(end), text, kind.lower())
                )
    table.tell(omissions, refuse=not entries)
    return entries
