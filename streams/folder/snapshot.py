"""Reads a file that somebody may be writing: from a copy, and if asked without a last line that has no end yet."""

import os
import tempfile
from codecs import BOM_UTF16_BE, BOM_UTF16_LE, BOM_UTF32_LE
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from scada.errors import Warn, once_each
from scada.farm import Farm
from scada.files import limits
from scada.files.records import RecordReader
from scada.files.repeated_hour import ChoosePass
from scada.files.sources import Source, is_plain_text
from scada.files.status import StatusRow, is_status_log, rows_of_table
from scada.files.tables import Table, read_each
from scada.files.unlisted import UnlistedColumns
from scada.hours import Records
from streams.folder.activity import Activity

_LONGEST_LINE = 1 << 20
_COPIED_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Snapshot:
    records: dict[str, Records]
    is_cut: bool  # a last line was left out
    status: Sequence[StatusRow] = ()  # of the tables that are status logs


def read_snapshot(
    folder: Path,
    name: str,
    farm: Farm,
    warn: Warn,
    *,
    to_the_end: bool,
    after: list[str],
    choose_pass: ChoosePass,
    activity: Activity,
    unlisted: UnlistedColumns | None = None,
) -> Snapshot:
    """`after` names files to read before it, whose records come too."""
    with ExitStack() as stack:
        copy = stack.enter_context(tempfile.NamedTemporaryFile(prefix="windwarden-"))
        size = _copy(folder / name, copy, activity)
        end = size if to_the_end else _end_of_whole_lines(copy)
        copy.truncate(end)
        copy.flush()
        if not (end or to_the_end):
            return Snapshot({}, is_cut=True)
        sources = []
        for earlier in after:
            its_copy = stack.enter_context(tempfile.NamedTemporaryFile(prefix="windwarden-"))
            _copy(folder / earlier, its_copy, activity)
            sources.append(_source(folder, earlier, Path(its_copy.name)))
        sources.append(_source(folder, name, Path(copy.name)))
        warn = once_each(warn)
        reader = stack.enter_context(RecordReader(farm, warn, unlisted=unlisted))
        status = _read_tables(sources, farm, warn, reader)
        records, readings = {}, 0
        for turbine, own in reader.turbines(choose_pass):
            records[turbine] = own
            readings += own.values.size  # unlike other commands, it holds all of a file's turbines at once
            limits.check_readings(str(folder / name), readings)
        return Snapshot(records, is_cut=end < size, status=status)


def _read_tables(sources: Sequence[Source], farm: Farm, warn: Warn, reader: RecordReader) -> list[StatusRow]:
    """Returns the rows of the status logs. All other tables go to the `reader`."""
    status: list[StatusRow] = []
    has_records = False

    def take(table: Table) -> None:
        nonlocal has_records
        if is_status_log(table, farm):
            status.extend(rows_of_table(table, farm))
        else:
            reader.take(table)
            has_records = True

    read_each(sources, farm.files, warn, take)
    if has_records:
        reader.warn_of_doubts()
    return status


def _copy(path: Path, copy: IO[bytes], activity: Activity) -> int:
    """Returns its size."""
    with activity.asking(path), path.open("rb") as original:
        while block := original.read(_COPIED_AT_ONCE):
            copy.write(block)
            activity.answered()
    copy.flush()
    return copy.tell()


def _source(folder: Path, name: str, content: Path) -> Source:
    return Source((folder / name).as_posix(), lambda: content.open("rb"), PurePosixPath(name).parent.parts)


def _end_of_whole_lines(file: IO[bytes]) -> int:
    """A line that is cut within its last number reads well, and is wrong. Other formats show when they are cut."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    head = file.read(300)
    if not is_plain_text(head):
        return size
    start = file.seek(max(0, size - _LONGEST_LINE))
    tail = file.read()
    last = max(tail.rfind(b"\n"), tail.rfind(b"\r"))
    if last < 0:
        return size if start else 0
    wide = head.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) or b"\0" in head
    width = 4 if head.startswith(BOM_UTF32_LE) else 2 if wide else 1
    return min(size, -(-(start + last + 1) // width) * width)
