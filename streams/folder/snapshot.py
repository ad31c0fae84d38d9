"""Reads a file that somebody may be writing: from a copy, and if asked without a last line that has no end yet."""

import os
import shutil
import tempfile
from codecs import BOM_UTF16_BE, BOM_UTF16_LE, BOM_UTF32_LE
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from scada.errors import Warn
from scada.farm import Farm
from scada.files.records import read_records
from scada.files.sources import Source, is_plain_text
from scada.files.unlisted import UnlistedColumns
from scada.hours import Records

_LONGEST_LINE = 1 << 20


@dataclass(frozen=True)
class Snapshot:
    records: dict[str, Records]
    is_cut: bool  # a last line was left out


def read_snapshot(
    folder: Path,
    name: str,
    farm: Farm,
    warn: Warn,
    *,
    to_the_end: bool,
    after: list[str],
    unlisted: UnlistedColumns | None = None,
) -> Snapshot:
    """`after` names files to read before it, whose records come too."""
    with tempfile.NamedTemporaryFile(prefix="windwarden-") as copy:
        with (folder / name).open("rb") as original:
            shutil.copyfileobj(original, copy)
        size = copy.tell()
        end = size if to_the_end else _end_of_whole_lines(copy)
        copy.truncate(end)
        copy.flush()
        if not (end or to_the_end):
            return Snapshot({}, is_cut=True)
        sources = [_source(folder, earlier, folder / earlier) for earlier in after]
        records = read_records([*sources, _source(folder, name, Path(copy.name))], farm, warn, unlisted=unlisted)
        return Snapshot(dict(records), is_cut=end < size)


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
