"""Events and masks from files."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np

from scada.errors import Warn, once_each, some_of, suggest
from scada.events import Event, EventKind
from scada.farm import Farm, name_problem
from scada.files.care import care_turbine
from scada.files.chunks import Chunk
from scada.files.clocks import both_readings
from scada.files.dates import NOT_A_TIME, Dates
from scada.files.labels import Column, When, key
from scada.files.log_columns import LogColumns, component_column, log_columns, signal_column, text_column
from scada.files.omissions import Omissions
from scada.files.tables import Table, read_each
from scada.files.zones import differ, zone_of
from scada.masks import Mask
from scada.messages import MISSING_WORDS
from scada.operator_notes import Notes
from scada.times import DAY
from scada.vocabulary.recognition import component_in

_NO_END = re.compile(r"\W*|open|ongoing|pending|now|present|tbd|nat|offen|en cours|abierto", re.IGNORECASE)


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
        return spelled.get(name) or spelled.get(key(name), name)

    def problem(name: str) -> str | None:
        if name and farm.signals and own_name(name) not in farm.signals:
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
    clock, omissions, entries = _Clock(table, columns, farm), Omissions(table.name), []
    for chunk in table.chunks(ragged=True, omissions=omissions):
        starts, ends = clock.starts_and_ends(chunk)
        rows = zip(*map(chunk.texts, (columns.turbine, columns.subject, columns.text, columns.kind)), strict=True)
        first_cells, last_cells = chunk.texts(columns.start.date), chunk.texts(columns.end and columns.end.date)
        for row, (turbine, subject, text, kind) in enumerate(rows):
            start, end = starts[row], ends[row]
            if problem := name_problem(turbine):
                chunk.leave_out(np.array([row]), columns.turbine, f"{problem}.")
            elif problem := problem_of(subject):
                chunk.leave_out(np.array([row]), columns.subject, problem if problem[-1] in ".?" else f"{problem}.")
            elif start is None:
                chunk.leave_out(np.array([row]), columns.start.date, NOT_A_TIME if first_cells[row] else "is empty.")
            elif (
                columns.end and end is None and not _is_open(last_cells[row]) and columns.end.date != columns.start.date
            ):
                chunk.leave_out(np.array([row]), columns.end.date, NOT_A_TIME)
            elif columns.end and end is not None and end < start:
                chunk.leave_out(np.array([row]), columns.end.date, "lies before the start.")
            else:
                entries.append(_Entry(turbine, subject, start, end, text, kind.lower()))
    table.tell(omissions, refuse=not entries)
    return entries


def _is_open(cell: str) -> bool:
    return cell.lower() in MISSING_WORDS or bool(_NO_END.fullmatch(cell))


class _Clock:
    def __init__(self, table: Table, columns: LogColumns, farm: Farm) -> None:
        self._start, self._end = columns.start, columns.end
        self._dates = Dates(table, list(filter(None, [self._start, self._end])), farm.timezone, clock_is_optional=True)
        self._zone = zone_of(table, self._start, farm.timezone)
        if differ(self._zone, farm.timezone):
            table.warn(f"{table.name} is read in {self._zone}, as it states, and not in the farm's {farm.timezone}.")

    def starts_and_ends(self, chunk: Chunk) -> tuple[list[int | None], list[int | None]]:
        starts = self._dates.read(chunk, self._start)
        if not self._end:
            return self._in_utc(starts.seconds, starts.local), [None] * len(chunk)
        ends = self._dates.read(chunk, self._end)
        last = ends.seconds
        if self._end.date == self._start.date:  # only a time of day, which may be one after midnight
            timed = np.array([not _is_open(cell) for cell in chunk.texts(self._end.clock)])
            last = np.where(timed, last + DAY * (last < starts.seconds), np.nan)
        # A bare date that is also the start's means later on that day.
        last = np.where(
            (last % DAY == 0) & (last < starts.seconds) & (starts.seconds < last + DAY), last + DAY - 1, last
        )
        return self._in_utc(starts.seconds, starts.local), self._in_utc(last, ends.local)

    def _in_utc(self, seconds: np.ndarray, local: np.ndarray) -> list[int | None]:
        wall = np.nan_to_num(seconds, nan=DAY).round().astype(np.int64)
        # An hour's doubt at a change of the clocks does not matter to an entry, and is no reason to lose it.
        utc = np.where(local, both_readings(wall, self._zone)[0], wall)
        return [None if absent else time for time, absent in zip(utc.tolist(), np.isnan(seconds), strict=True)]
