"""Records from files. They wait on disk, so that memory holds one turbine at a time, however many there are."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Literal

import numpy as np

from scada.arrays import Flags, Floats, Ints
from scada.errors import InputError
from scada.farm import Farm, name_problem
from scada.files.clocks import DROPPED, looks_like_a_clock_change, to_utc
from scada.files.dates import Dates
from scada.files.labels import Column
from scada.files.layout import find_layout, is_care
from scada.files.numbers import Numbers
from scada.files.tables import Chunk, Table, Warn, read_each
from scada.hours import Records
from scada.times import DAY, HOUR, SLOT, iso

# CARE's files say which rows are for training. Of those, normal operation and idling are healthy.
CarePart = Literal["train", "prediction"]
_CARE_HEALTHY_STATUS = ("0", "2")


@dataclass
class _Stretch:
    """What one table holds of one turbine, as pieces of the spool: columns time, is-local, signals."""

    where: str
    marks_end: bool = False
    pieces: list[tuple[int, int]] = field(default_factory=list)  # offset and rows


def read_records(
    paths: Sequence[Path], farm: Farm, warn: Warn = lambda _: None, care_part: CarePart | None = None
) -> Iterator[tuple[str, Records]]:
    """Each turbine's records, in the order of the turbines' names."""
    with tempfile.TemporaryFile() as file:
        spool = _Spool(file, farm, care_part)
        read_each(paths, farm.files, warn, spool.take)
        if absent := [name for name in farm.signals if name not in spool.signals_found]:
            warn(f"No file has a column for {', '.join(map(repr, absent))}; such a signal counts as masked.")
        for turbine in sorted(spool.stretches):
            parts = [spool.load(stretch, warn) for stretch in spool.stretches[turbine]]
            time, local, values = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
            if len(time):
                yield turbine, _with_rates(_merged(turbine, time, local, values, farm, warn), farm)


class _Spool:
    def __init__(self, file: IO[bytes], farm: Farm, care_part: CarePart | None) -> None:
        self._file, self._farm, self._care_part = file, farm, care_part
        self.stretches: dict[str, list[_Stretch]] = {}
        self.signals_found: set[str] = set()

    def take(self, table: Table) -> None:
        farm, layout = self._farm, find_layout(table, self._farm)
        dates, numbers, own = Dates(table.chunks, layout.time, layout.clock), None, dict[str, _Stretch]()
        for chunk in table.chunks():
            numbers, stamps = numbers or Numbers(chunk), dates.read(chunk)
            for twin in table.matching(layout.time.label)[1:] if not layout.clock else ():
                if (differs := (other := dates.read(chunk, twin)).present & (other.seconds != stamps.seconds)).any():
                    raise chunk.error(
                        int(differs.argmax()), twin, "differs from the other column of that name. Rename one."
                    )
            for named, columns in layout.signals.items():
                block = np.full((len(chunk.lines), 2 + len(farm.signals)), np.nan)
                block[:, 0], block[:, 1] = stamps.seconds, stamps.local
                for name, repeats in columns.items():
                    block[:, 2 + farm.position(name)] = _agreed(chunk, numbers, repeats, farm.signals[name].unit)
                if (undated := ~stamps.present & ~np.isnan(block[:, 2:]).all(1)).any():
                    raise chunk.error(int(undated.argmax()), layout.time, "is empty, in a row with readings.")
                wanted = stamps.present & self._in_part(chunk)
                turbines = np.array(
                    chunk.texts(layout.turbine) if named is None else [named] * len(block), dtype=object
                )
                for turbine in dict.fromkeys(turbines[wanted]):
                    rows = wanted & (turbines == turbine)
                    if problem := name_problem(turbine):
                        raise chunk.error(
                            int(rows.argmax()),
                            layout.turbine or layout.time,
                            f"is in a row whose turbine's name {problem}.",
                        )
                    stretch = own.setdefault(turbine, _Stretch(f"{table.name}, turbine {turbine}"))
                    stretch.pieces.append((self._file.tell(), int(rows.sum())))
                    self._file.write(block[rows].tobytes())
        self.signals_found.update(*layout.signals.values())
        for turbine, stretch in own.items():
            stretch.marks_end = farm.files.stamp == "end" if farm.files.stamp else layout.marks_end or dates.saw_hour_24
            self.stretches.setdefault(turbine, []).append(stretch)

    def load(self, stretch: _Stretch, warn: Warn) -> tuple[Ints, Flags, Floats]:
        width, pieces = 2 + len(self._farm.signals), []
        for offset, rows in stretch.pieces:
            self._file.seek(offset)
            pieces.append(np.frombuffer(self._file.read(8 * rows * width)).reshape(rows, width))
        block = np.concatenate(pieces)
        stamps, local = block[:, 0].astype(np.int64), block[:, 1] > 0
        time, step = to_utc(stamps, local, self._farm, stretch.where), cadence(np.unique(stamps))
        if step > 2 * SLOT and len(block) > 20:
            warn(f"{stretch.where}: records are {step // 60} minutes apart, and an hour needs three to be scored.")
        if (
            not stretch.marks_end
            and not self._farm.files.stamp
            and (stamps.min() % DAY, stamps.max() % DAY) == (step, 0)
        ):
            warn(
                f"{stretch.where} runs from just after one midnight to another, as if stamps marked the "
                'end of their interval. Set [files] stamp = "end" or "start" in farm.toml.'
            )
        kept = time != DROPPED
        return time[kept] - stretch.marks_end * min(step, SLOT), local[kept], block[kept, 2:]

    def _in_part(self, chunk: Chunk) -> Flags:
        table = chunk.table
        if self._care_part is None or not is_care(table):
            return np.ones(len(chunk.lines), dtype=bool)
        part, status = (np.array(chunk.texts(table.find([label]))) for label in ("train_test", "status_type_id"))
        return (part == self._care_part) & (np.isin(status, _CARE_HEALTHY_STATUS) | (self._care_part != "train"))


def cadence(time: Ints) -> int:
    """The commonest number of seconds between records."""
    steps, counts = np.unique(np.diff(time), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else SLOT


def _agreed(chunk: Chunk, numbers: Numbers, repeats: list[Column], unit: str) -> Floats:
    values = numbers.read(chunk, repeats[0], unit)
    for column in repeats[1:]:
        other = numbers.read(chunk, column, unit)
        if (differs := np.abs(values - other) > 0).any():
            raise chunk.error(int(differs.argmax()), column, "differs from the other column of that name. Rename one.")
        values = np.fmax(values, other)
    return values


def _merged(turbine: str, time: Ints, local: Flags, values: Floats, farm: Farm, warn: Warn) -> Records:
    """Each time once. As on the stream, parts of a record join, and of two different values the first counts."""
    order = np.argsort(time, kind="stable")
    time, values = time[order], values[order]
    times, firsts = np.unique(time, return_index=True)
    if len(times) == len(time):
        return Records(time, values)
    with np.errstate(invalid="ignore"):
        clashing = times[(np.fmax.reduceat(values, firsts) - np.fmin.reduceat(values, firsts) > 1e-6).any(1)]
    if len(clashing) and not farm.files.duplicates:
        problem = (
            f"Turbine {turbine} has different records for the same time, {len(clashing)} times from {iso(clashing[0])}."
        )
        keep = 'To keep one of each, set [files] duplicates = "first" or "last".'
        if local.any() and farm.timezone == "UTC" and looks_like_a_clock_change(clashing):
            raise InputError(
                f'{problem} That looks like local time: set such as timezone = "Europe/Berlin" in farm.toml. {keep}'
            )
        if len(clashing) > len(times) / 5:
            raise InputError(
                f"{problem} If these are several turbines, name their column in farm.toml: [columns] turbine. {keep}"
            )
        warn(f"{problem} The first counts. {keep}")
    rows = np.arange(len(time))[:, None]
    if farm.files.duplicates == "last":
        chosen = np.maximum.reduceat(np.where(np.isnan(values), -1, rows), firsts)
    else:
        chosen = np.minimum.reduceat(np.where(np.isnan(values), len(time), rows), firsts)
    return Records(times, np.take_along_axis(np.vstack([values, values[:1] * np.nan]), chosen, 0))


def _with_rates(records: Records, farm: Farm) -> Records:
    """A counter becomes its rise an hour, so that kWh become kW. Across a reset or a gap there is no reading."""
    counters = [position for position, signal in enumerate(farm.signals.values()) if signal.counter]
    if counters:
        seconds = np.diff(records.time, prepend=0)[:, None]
        rise = np.diff(records.values[:, counters], axis=0, prepend=np.nan)
        usable = (rise >= 0) & (seconds <= 1.5 * cadence(records.time))
        records.values[:, counters] = np.where(usable, rise * HOUR / seconds, np.nan).round(6)
    return records
