"""Times. Inside Windwarden a time is whole seconds since 1970 in UTC."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from scada.errors import InputError

SLOT = 600
HOUR = 3600
DAY = 24 * HOUR
WEEK = 7 * DAY
YEAR = 365 * DAY + 6 * HOUR
SLOTS_PER_HOUR = HOUR // SLOT
SLOTS_PER_DAY = DAY // SLOT
# Older stamps come from a logger whose clock was reset, not from a turbine's history.
EARLIEST = 631_152_000  # 1990-01-01
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso(time: int) -> str:
    """
    >>> iso(1501582800)
    '2017-08-01T10:20:00Z'
    """
    return to_datetime(time).isoformat().replace("+00:00", "Z")


def to_datetime(time: int) -> datetime:
    return _EPOCH + timedelta(seconds=int(time))


def day_in_words(time: int) -> str:
    """
    >>> day_in_words(1501582800)
    '1 Aug 2017'
    """
    return date_in_words(to_datetime(time))


def date_in_words(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def time_in_words(time: int, timezone: str) -> str:
    """
    >>> [time_in_words(1501582800, zone) for zone in ("UTC", "Europe/Berlin", "America/St_Johns")]
    ['2017-08-01 10:20 UTC', '2017-08-01 12:20 UTC+2', '2017-08-01 07:50 UTC-2:30']
    """
    moment = to_datetime(time).astimezone(ZoneInfo(timezone))
    offset = f"{moment:%z}"
    hours, minutes = offset[0] + str(int(offset[1:3])), offset[3:5]
    zone = f"{hours}:{minutes}" if minutes != "00" else hours.removeprefix("+0")
    return f"{moment:%Y-%m-%d %H:%M} UTC{zone}"


def parse_time(text: str, timezone: str = "UTC") -> int:
    """Read ISO 8601. A time with no offset is taken in `timezone`, and must occur exactly once there."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not an ISO 8601 time such as 2017-08-01T10:20:00Z") from None
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=ZoneInfo(timezone))
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise ValueError(f"{text!r} is skipped or repeated by a clock change in {timezone}; add its offset")
    return (moment - _EPOCH) // timedelta(seconds=1)


@cache
def zone_name(text: str) -> str | None:
    """As the time zone database spells it; None if that has no such zone.

    >>> zone_name("utc"), zone_name("europe/lisbon"), zone_name("UTC+1"), zone_name("Mars/Olympus")
    ('UTC', 'Europe/Lisbon', 'Etc/GMT-1', None)
    """
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        return ZoneInfo(text).key
    plain = text.strip().lower().replace(" ", "_")
    if offset := re.fullmatch(r"(?:utc|gmt)?([+-]\d\d?)(?::?00)?", plain):
        plain = f"etc/gmt{-int(offset[1]):+}"  # that database counts westwards
    return {name.lower(): name for name in available_timezones()}.get(plain)


def check_order(start: int, end: int | None) -> None:
    if end is not None and end < start:
        raise InputError(f"The end, {iso(end)}, lies before the start, {iso(start)}.")
