"""The columns of a logbook or a file of masks."""

from dataclasses import dataclass

from scada.errors import some_of
from scada.farm import Columns
from scada.files.labels import TIME_LABELS, Column, When
from scada.files.tables import NotThisKind, Table
from scada.files.time_columns import content_of
from scada.files.turbine_columns import labelled_turbine, says_turbine
from scada.vocabulary.words import words_of

_TEXT_LABELS = ("remarks", "reason", "remark", "comment", "comments", "description", "event_description")


@dataclass(frozen=True)
class LogColumns:
    turbine: Column
    subject: Column  # a component or a signal
    start: When
    end: When | None = None
    text: Column | None = None
    kind: Column | None = None

    @property
    def used(self) -> list[Column | None]:
        return [self.turbine, self.subject, *self.start, *(self.end or ()), self.text, self.kind]


def component_column(table: Table) -> Column | None:
    return table.find(["component", "subsystem"]) or _with_words(table, "component")


def signal_column(table: Table) -> Column | None:
    return table.find(["signal", "sensor", "signal name", "tag", "channel", "variable"])


def text_column(table: Table) -> Column | None:
    return table.find(_TEXT_LABELS) or _with_words(table, "remark")


def turbine_column(table: Table, named: Columns) -> Column | None:
    labelled = labelled_turbine(table, Columns()) or labelled_turbine(table, named)
    return labelled or next((column for column in table.columns if says_turbine(column.label)), None)


def log_columns(table: Table, subject: Column, named: Columns, kind: Column | None = None) -> LogColumns:
    turbine = turbine_column(table, named) or table.require(["turbine"])
    text = text_column(table)
    start, end = start_and_end(table, [c for c in table.all_columns if c not in (turbine, subject, text, kind)])
    found = LogColumns(turbine, subject, start, end, text, kind)
    if unused := [c.label for c in table.columns if c not in found.used and any(table.sample.texts(c))]:
        table.warn(f"{table.name}: these columns are not used: {some_of(unused)}.")
    return found


def _with_words(table: Table, word: str) -> Column | None:
    return next(
        (c for c in table.columns if word in words_of(c.label) and not {"date", "time"} & {*words_of(c.label)}), None
    )


def start_and_end(table: Table, columns: list[Column]) -> tuple[When, When | None]:
    sides: dict[str, list[Column]] = {"start": [], "end": [], "": []}
    for column in columns:
        words = set(words_of(column.label))
        side = next((side for side in ("start", "end") if side in words), "")
        says_time = bool(words) and words <= {"start", "end", "date", "time", "plain", "utc"}
        if says_time or (content_of(table, column) and not words & {"other"}):
            sides[side].append(column)
    # `time` is the name that the documentation gives an event's start.
    plain = [column for column in sides[""] if column == table.find(TIME_LABELS[:2])]
    if plain and content_of(table, plain[0]) == "stamps":
        start = when_among(table, plain, [])
    else:
        start = when_among(table, sides["start"], sides[""]) or when_among(table, sides[""], [])
    if not start:
        labels = [column.label for column in table.columns]
        raise NotThisKind(f"{table.name} has no column 'time' or 'start'. It has {some_of(labels)}.")
    return start, when_among(table, sides["end"], [start.date])


def when_among(table: Table, columns: list[Column], dates_elsewhere: list[Column]) -> When | None:
    """Among one side's columns. Where that has only a time of day, it is on a date that stands elsewhere."""
    columns = sorted(
        columns, key=lambda column: (not content_of(table, column), {"date", "time"}.isdisjoint(words_of(column.label)))
    )
    clocks = [column for column in columns if content_of(table, column) == "clocks"]
    others = [column for column in columns if column not in clocks]
    if clocks and not others:
        others = [column for column in dates_elsewhere if content_of(table, column) == "dates"]
    if not others:
        return None
    if content_of(table, others[0]) == "stamps":
        return When(others[0])
    # A workbook's time of day may be a bare fraction, and a column of them may be empty.
    clocks += [c for c in others[1:] if "time" in words_of(c.label) and not content_of(table, c)]
    return When(others[0], next(iter(clocks), None))
