"""Cells as times: ISO, day or month first, month names, a separate clock column, serial numbers, epochs."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scada.arrays import Flags, Floats, Ints
from scada.errors import InputError
from scada.files.labels import Column
from scada.files.tables import Chunk
from scada.times import DAY, EARLIEST, HOUR

_PATTERN = (
    r"^(?P<a>\d{1,4})[-/. ]+(?P<b>\d{1,2}|[a-z]{3,9})[-/., ]+(?P<c>\d{1,4})\.?"
    r"(?:[t ,_]+(?P<hour>\d{1,2})[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:\.\d+)?))? *(?P<half>[ap]m)?)?"
    r" *(?P<zone>z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?$"
)
_REWRITES = (
    (r"^([a-z]{3,9})\.? (\d{1,2}),? ", r"\2 \1 "),  # Aug 1, 2017
    (r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[t _]?([0-2]\d)([0-5]\d)(\d\d)?(z?)$", r"\1-\2-\3 \4:\5:\6\7"),  # 201708011020
    (r":(z?)$", r"\1"),
)
_MONTHS = pa.array(["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"])
_ORDERS = ("ymd", "dmy", "mdy")
_SERIAL_OF_1970 = 25569
_LATEST = 7_258_118_400  # 2200


@dataclass(frozen=True)
class Stamps:
    seconds: Ints  # since 1970: in UTC, or on the local clock where `local`
    local: Flags
    present: Flags


class Dates:
    """Reads one table's times. `chunks` lets it look through the whole table for the order of day and month."""

    def __init__(self, chunks: Callable[[], Iterator[Chunk]], date: Column, clock: Column | None = None) -> None:
        self._chunks, self._date, self._clock = chunks, date, clock
        self._order: str | None = None
        self.saw_hour_24 = False

    def read(self, chunk: Chunk, column: Column | None = None) -> Stamps:
        """`column` is another of the table's columns of times, such as an event's end."""
        column = column or self._date
        cells = self._cells(chunk, column)
        parts = _Parts(cells)
        if self._order is None and parts.needs_order.any():
            self._order = chunk.table.settings.date_order or self._find_order(chunk)
        seconds, local = parts.seconds(self._order or "ymd"), parts.local
        present = pc.not_equal(cells, "").to_numpy(zero_copy_only=False)
        wrong = present & ~((seconds >= EARLIEST) & (seconds < _LATEST))
        if wrong.any():
            raise chunk.error(int(wrong.argmax()), column, "is not a time since 1990, such as 2017-08-01 10:20.")
        self.saw_hour_24 |= parts.has_hour_24
        return Stamps(np.nan_to_num(seconds).round().astype(np.int64), local & present, present)

    def _cells(self, chunk: Chunk, column: Column) -> pa.Array:
        cells = chunk.cells(column)
        if self._clock and column is self._date:
            cells = _with_clock(cells, chunk.cells(self._clock))
        return pc.utf8_lower(pc.utf8_normalize(cells, "NFKC"))

    def _find_order(self, chunk: Chunk) -> str:
        """The only order in which all dates exist, or in which records run on through midnight."""
        possible, midnights, differ = set(_ORDERS), dict.fromkeys(_ORDERS, 0), False
        for other in self._chunks():
            parts = _Parts(self._cells(other, self._date))
            readings = {order: parts.seconds(order)[parts.needs_order] for order in possible}
            failing = {order: np.isnan(seconds).sum() for order, seconds in readings.items()}
            possible = {order for order in possible if failing[order] == min(failing.values())}
            if len(possible) == 1:
                return possible.pop()
            for order in possible:
                times = np.unique(readings[order])
                midnights[order] += int(((np.diff(times // DAY) > 0) & (np.diff(times) <= HOUR)).sum())
            differ |= any(
                not np.array_equal(readings[order], readings[min(possible)], equal_nan=True) for order in possible
            )
        fitting = [order for order in sorted(possible) if midnights[order] or not differ]
        if len(fitting) == 1 or (fitting and not differ and self._has_dates()):
            return fitting[0]
        raise InputError(
            f"{chunk.table.name}, column {self._date.label!r}: no date shows whether the day or the month comes first. "
            'Set [files] date_order = "dmy" or "mdy" in farm.toml.'
        )

    def _has_dates(self) -> bool:
        return any(_Parts(self._cells(chunk, self._date)).needs_order.any() for chunk in self._chunks())


def _with_clock(dates: pa.Array, clocks: pa.Array) -> pa.Array:
    """Workbooks keep a date as its midnight, and a time of day as a fraction or on a dummy date."""
    joined = []
    for date, clock in zip(dates.to_pylist(), clocks.to_pylist(), strict=True):
        if clock.replace(",", ".").replace(".", "", 1).isdecimal() and float(clock.replace(",", ".")) < 1:
            clock = "{}:{:02}".format(*divmod(round(float(clock.replace(",", ".")) * 1440), 60))
        if date.isdecimal() and len(date) in (5, 8):
            date = (
                str(np.datetime64(int(date) - _SERIAL_OF_1970, "D"))
                if len(date) == 5
                else f"{date[:4]}-{date[4:6]}-{date[6:]}"
            )
        date = date.removesuffix("00:00:00").rstrip("T ")
        clock = re.sub(r"^(1899|190[04])-\d\d-\d\d[T ]", "", clock)
        joined.append(f"{date} {clock or '?'}" if date or clock else "")
    return pa.array(joined, pa.string())


class _Parts:
    """Cells taken apart. Arrays are [cells], NaN where a cell has no such part."""

    def __init__(self, cells: pa.Array) -> None:
        found = pc.extract_regex(cells, _PATTERN)
        if found.null_count:
            for pattern, replacement in _REWRITES:
                cells = pc.replace_substring_regex(cells, pattern, replacement)
            found = pc.extract_regex(cells, _PATTERN)
        self._text = dict(zip((field.name for field in found.type), found.flatten(), strict=True))
        self._a, self._b, self._c = (self._number(part) for part in "abc")
        month = (
            pc.index_in(pc.utf8_slice_codeunits(self._text["b"], 0, 3), _MONTHS).to_numpy(zero_copy_only=False) + 1.0
        )
        self._named_month = ~np.isnan(month)
        self._b = np.where(self._named_month, month, self._b)
        self.needs_order = (self._a <= 99) & ~self._named_month

        hour, minute, second = (np.nan_to_num(self._number(part)) for part in ("hour", "minute", "second"))
        self.has_hour_24 = bool((hour == 24).any())
        real = (hour <= 24) & (minute < 60) & (second < 61)
        hour = np.where(self._is("half", "am") | self._is("half", "pm"), hour % 12, hour) + 12 * self._is("half", "pm")
        ahead = np.nan_to_num(self._number("zone_hour")) * HOUR + np.nan_to_num(self._number("zone_minute")) * 60
        self._time = np.where(
            real, hour * HOUR + minute * 60 + second - np.where(self._is("sign", "-"), -ahead, ahead), np.nan
        )

        number = _floats(pc.replace_substring(cells, ",", "."))
        is_serial = (number > 20_000) & (number < 120_000)
        # A serial date with few decimals is seconds off, which could move a record into the hour before.
        serial = ((number - _SERIAL_OF_1970) * DAY / 10).round() * 10
        self._counted = np.where(is_serial, serial, np.where(number >= 1e11, number / 1000, number))
        self.local: Flags = is_serial | (self._is("zone", "") & self._is("sign", ""))

    def seconds(self, order: str) -> Floats:
        a, b, c = self._a, self._b, self._c
        year_first = (a > 99) | (self.needs_order & (order == "ymd"))
        month_first = self.needs_order & (order == "mdy")
        year, month = np.where(year_first, a, c), np.where(month_first, a, b)
        day = np.where(year_first, c, np.where(month_first, b, a))
        year = np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year))
        months = np.nan_to_num((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
        first, following = (
            m.astype("datetime64[D]").astype(np.int64) for m in (months, months + np.timedelta64(1, "M"))
        )
        exists = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
        return np.where(exists, (first + day - 1) * DAY + self._time, self._counted)

    def _number(self, part: str) -> Floats:
        return _floats(self._text[part])

    def _is(self, part: str, text: str) -> Flags:
        return pc.equal(self._text[part], text).fill_null(False).to_numpy(zero_copy_only=False)


def _floats(cells: pa.Array) -> Floats:
    numeric = pc.match_substring_regex(cells, r"^\d+(\.\d+)?(e\+?\d\d?)?$")
    return pc.if_else(numeric, cells, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
