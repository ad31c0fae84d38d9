"""Events and masks from files."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np
from msgspec.structs import replace

from scada.errors import InputError
from scada.events import Event, EventKind
from scada.farm import Farm, name_problem
from scada.files.clocks import to_utc
from scada.files.dates import Dates, Stamps
from scada.files.labels import TIME_LABELS, TURBINE_LABELS, Column, key
from scada.files.layout import care_turbine, time_columns
from scada.files.tables import Table, Warn, read_each
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.recognition import component_in

_START, _END = ("start", "start time", "start date", "from"), ("end", "end time", "end date", "until", "to")
_TEXT = ("remarks", "reason", "remark", "comment", "comments", "description", "event_description")


def read_notes(events: Sequence[Path], masks: Sequence[Path], farm: Farm, warn: Warn = lambda _: None) -> Notes:
    parts: list[Notes] = []
    read_each(events, farm.files, warn, lambda table: parts.append(Notes(events=tuple(events_in(table, farm)))))
    read_each(masks, farm.files, warn, lambda table: parts.append(Notes(masks=tuple(masks_in(table, farm)))))
    notes = Notes.joined(parts)
    return Notes(tuple(dict.fromkeys(notes.masks)), tuple(dict.fromkeys(notes.events)))


def events_in(table: Table, farm: Farm) -> Iterator[Event]:
    if label := table.find(["event_label"]):
        yield from _care_events(table, label, farm)
        return
    component, start = table.require(["component", "subsystem"]), table.find(_START)
    time = (start, None) if start and not table.find(TIME_LABELS[:2]) else time_columns(table, farm.columns)
    rows = _rows(table, _turbines(table, farm), component, time, farm)
    for (_, turbine, name, first, last, text), kind in zip(rows, _kinds(table), strict=True):
        yield Event(turbine, name, first, last, text, kind=kind)


def masks_in(table: Table, farm: Farm) -> Iterator[Mask]:
    signal, start = table.require(["signal", "sensor"]), table.require(_START)
    spelled = {key(name): name for name in farm.signals} | dict(zip(farm.names, farm.names, strict=True))
    for where, turbine, name, first, last, text in _rows(table, _turbines(table, farm), signal, (start, None), farm):
        name = spelled.get(name) or spelled.get(key(name), name)
        try:
            if farm.signals:
                farm.position(name)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        yield Mask(turbine, name, first, last, text)


def _care_events(table: Table, label: Column, farm: Farm) -> Iterator[Event]:
    """CARE's `event_info.csv`: the failure is at the end of each run that is labelled an anomaly."""
    number, end = table.require(["event_id"]), table.require(["event_end"])
    for _, run, kind, time, _, text in _rows(table, number, label, (end, None), farm):
        if kind == "anomaly":
            yield Event(care_turbine(run), component_in(text) or text or "unknown", time, remarks=text)


def _kinds(table: Table) -> list[EventKind]:
    """For each row. A logbook may use that label for something else, so another word is no error."""
    known: dict[str, EventKind] = {kind: kind for kind in get_args(EventKind)}
    column = table.find(["kind"])
    words = [text.strip().lower() for chunk in table.chunks(ragged=True) for text in chunk.texts(column)]
    if unknown := sorted(set(words) - {"", *known}):
        listed = ", ".join(repr(word[:40]) for word in unknown[:5])
        table.warn(f"{table.name}: an entry's kind is repair or fault. Those with {listed} count as repairs.")
    return [known.get(word, "repair") for word in words]


def _turbines(table: Table, farm: Farm) -> Column:
    return table.require([*TURBINE_LABELS, *filter(None, [farm.columns.turbine])])


def _rows(
    table: Table, turbine: Column, subject: Column, time: tuple[Column, Column | None], farm: Farm
) -> Iterator[tuple[str, str, str, int, int | None, str]]:
    """Where each row is, its turbine, subject, start, end and text."""
    chunks, end = partial(table.chunks, ragged=True), table.find(_END)
    dates = Dates(chunks, *time)
    for chunk in chunks():
        starts, ends = dates.read(chunk), dates.read(chunk, end) if end else None
        texts = zip(chunk.texts(turbine), chunk.texts(subject), chunk.texts(table.find(_TEXT)), strict=True)
        for row, (name, what, text) in enumerate(texts):
            where = f"{table.name}, line {chunk.lines[row]}"
            for column, cell in ((turbine, name), (subject, what)):
                if problem := name_problem(cell):
                    raise chunk.error(row, column, f"{problem}.")
            first, last = _time(starts, row, farm, where), _time(ends, row, farm, where) if ends else None
            if first is None:
                raise chunk.error(row, time[0], "is empty.")
            if end and last is not None and last < first:
                raise chunk.error(row, end, "lies before the start.")
            yield where, name, what, first, last, text


def _time(stamps: Stamps, row: int, farm: Farm, where: str) -> int | None:
    if not stamps.present[row]:
        return None
    own = np.array([row])
    # An hour's doubt does not matter to a logbook entry, and is no reason to lose it.
    lenient = replace(farm, files=replace(farm.files, repeated_hour="first"))
    return int(to_utc(stamps.seconds[own], stamps.local[own], lenient, where)[0])
