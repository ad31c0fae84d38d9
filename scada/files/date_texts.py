"""Times that are written as text, taken apart. Arrays are [cells]."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scada.arrays import Flags, Floats, Ints
from scada.files.zones import AMBIGUOUS, seconds_ahead
from scada.times import DAY, HOUR

SERIAL_OF_1970 = 25569
_PATTERN = (
    r"^(?P<a>\d{1,4})[-/. ]+(?P<b>\d{1,2}|[a-z]{3,9})[-/., ]+(?P<c>\d{1,4})\.?"
    r"(?:[t ,_]+(?P<hour>\d{1,2})[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:\.\d+)?))? *(?P<half>[ap]m)?)?"
    r" *(?P<zone>z|[a-z]{3,4})?(?:(?P<sign>[+-])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?$"
)
_REWRITES = (
    (r"^([a-z]{3,9})\.? (\d{1,2}),? ", r"\2 \1 "),  # Aug 1, 2017
    (r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[t _]?([0-2]\d)([0-5]\d)(\d\d)?(z?)$", r"\1-\2-\3 \4:\5:\6\7"),  # 201708011020
    (r":(z?)$", r"\1"),
    (r"^(\d{4})年(\d+)月(\d+)日 *", r"\1-\2-\3 "),
    (r"(:\d\d:\d\d)[,:](\d+)", r"\1.\2"),
    (r"([+-]\d\d:?\d\d) *(?:[a-z]{3,4}|[(\[].*)$", r"\1"),  # +02:00[Europe/Paris]
    (r"\(([a-z]{3,4}[+\d:-]*)\)$", r"\1"),
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NUMERIC_DATE = r"^\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}$"
# Fewer cells are taken apart one by one sooner than they are grouped.
WORTH_GROUPING = 500


class DateTexts(Protocol):
    written: Flags
    local: Flags
    needs_order: Flags  # of day and month
    has_hour_24: bool
    ambiguous_zone: str

    def seconds(self, order: str) -> Floats:
        """NaN for what is no time."""


def taken_apart(cells: pa.Array, farm_zone: str) -> DateTexts:
    return (_grouped(cells, farm_zone) if len(cells) >= WORTH_GROUPING else None) or _OneByOne(cells, farm_zone)


def _grouped(cells: pa.Array, farm_zone: str) -> "_Grouped | None":
    """Many times are few dates and few times of day, so each of those is taken apart once."""
    halves = pc.split_pattern(cells, "T" if "T" in cells[0].as_py()[:11] else " ", max_splits=1).flatten()
    if len(halves) != 2 * len(cells):
        return None
    distinct = halves.dictionary_encode()
    dates, date_of = _used(distinct.dictionary, distinct.indices.to_numpy()[::2])
    clocks, clock_of = _used(distinct.dictionary, distinct.indices.to_numpy()[1::2])
    if not pc.all(pc.match_substring_regex(dates, _NUMERIC_DATE)).as_py():
        return None
    if not pc.all(pc.match_substring_regex(clocks, r"^\d\d?:\d\d")).as_py():
        return None
    on_day_zero = pc.replace_substring_regex(clocks, r"^(\d)", r"1970-01-01 \1")
    return _Grouped(_OneByOne(dates, farm_zone), date_of, _OneByOne(on_day_zero, farm_zone), clock_of)


def _used(texts: pa.Array, positions: Ints) -> tuple[pa.Array, Ints]:
    used = np.bincount(positions, minlength=len(texts)) > 0
    return texts.filter(pa.array(used)), (used.cumsum() - 1)[positions]


class _Grouped:
    def __init__(self, dates: DateTexts, date_of: Ints, clocks: DateTexts, clock_of: Ints) -> None:
        self._dates, self._date_of = dates, date_of
        self._time = clocks.seconds("ymd")[clock_of]
        self.written = np.full(len(date_of), True)
        self.local = clocks.local[clock_of]
        self.needs_order = dates.needs_order[date_of] & ~np.isnan(self._time)
        self.has_hour_24, self.ambiguous_zone = clocks.has_hour_24, clocks.ambiguous_zone

    def seconds(self, order: str) -> Floats:
        return self._dates.seconds(order)[self._date_of] + self._time


class _OneByOne:
    """Numbers are NaN where a cell has no such part."""

    def __init__(self, cells: pa.Array, farm_zone: str) -> None:
        cells = pc.utf8_lower(pc.utf8_normalize(cells, "NFKC"))
        self.written = pc.binary_length(cells).to_numpy() > 0
        found = pc.extract_regex(cells, _PATTERN)
        if found.null_count > len(cells) - self.written.sum():
            for pattern, replacement in _REWRITES:
                cells = pc.replace_substring_regex(cells, pattern, replacement)
            found = pc.extract_regex(cells, _PATTERN)
        self._text = dict(zip((field.name for field in found.type), found.flatten(), strict=True))
        self._a, self._b, self._c = (self._number(part) for part in "abc")
        month = self._looked_up("b", {b: _MONTHS.index(b[:3]) + 1 for b in self._distinct("b") if b[:3] in _MONTHS})
        self._b = np.where(np.isnan(month), self._b, month)

        hour, minute, second = (np.nan_to_num(self._number(part)) for part in ("hour", "minute", "second"))
        self.has_hour_24 = bool((hour == 24).any())
        real = (hour <= 24) & (minute < 60) & (second < 61)
        half = self._looked_up("half", {"am": 0, "pm": 12})
        hour = np.where(np.isnan(half), hour, hour % 12 + half)
        zones = {zone: seconds_ahead(zone, farm_zone) if zone else 0 for zone in self._distinct("zone")}
        self.ambiguous_zone = next((zone for zone in AMBIGUOUS if zones.get(zone, 0) is None), "")
        sign = self._looked_up("sign", {"+": 1, "-": -1, "": 0})
        offset = np.nan_to_num(self._number("zone_hour")) * HOUR + np.nan_to_num(self._number("zone_minute")) * 60
        ahead = np.where(sign != 0, sign * offset, self._looked_up("zone", zones))
        self._time = np.where(real, hour * HOUR + minute * 60 + second - ahead, np.nan)
        self.needs_order = (self._a <= 99) & np.isnan(month) & ~np.isnan(self._time)

        number = _floats(pc.replace_substring(cells, ",", "."))
        is_serial = (number > 20_000) & (number < 120_000)
        # A serial date with few decimals is seconds off, which could move a record into the hour before.
        serial = ((number - SERIAL_OF_1970) * DAY / 10).round() * 10
        self._counted = np.where(is_serial, serial, np.where(number >= 1e11, number / 1000, number))
        self.local: Flags = is_serial | ((self._looked_up("zone", {"": 0}) == 0) & (sign == 0))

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

    def _distinct(self, part: str) -> list[str]:
        return self._text[part].drop_null().unique().to_pylist()

    def _looked_up(self, part: str, numbers: Mapping[str, float | None]) -> Floats:
        distinct = self._text[part].dictionary_encode(null_encoding="encode")
        return np.array([numbers.get(text) for text in distinct.dictionary.to_pylist()], float)[
            distinct.indices.to_numpy()
        ]


def _floats(cells: pa.Array) -> Floats:
    numeric = pc.match_substring_regex(cells, r"^\d+(\.\d+)?(e\+?\d\d?)?$")
    return (
        pc.if_else(numeric, cells, pa.nulls(len(cells), cells.type)).cast(pa.float64()).to_numpy(zero_copy_only=False)
    )
