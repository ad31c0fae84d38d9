"""Which days a page is about. A week runs from Monday to Sunday in its farm's time zone."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from scada.errors import InputError
from scada.times import EARLIEST, WEEK, parse_time, to_datetime

_SEVEN_DAYS = timedelta(days=7)
_LAST_YEAR = 9000


@dataclass(frozen=True)
class Period:
    since: int
    until: int  # the week's end, or that of the farm's records if they end within it
    monday: date | None  # None for the seven days up to the newest hour
    week_end: int
    records_end: int

    @property
    def is_newest(self) -> bool:
        return self.until >= self.records_end


def period_of(asked: str | None, timezone: str, records_end: int) -> Period:
    """The week that holds a date or time. With none, the seven days up to the farm's newest hour."""
    if asked is None:
        return Period(records_end - WEEK, records_end, None, records_end, records_end)
    monday = monday_of(_date_in(asked, timezone))
    since, end = midnight(monday, timezone), midnight(monday + _SEVEN_DAYS, timezone)
    return Period(since, min(end, records_end), monday, end, records_end)


def check_week(asked: str | None) -> None:
    """So that a slip is told before anything is read."""
    if asked is not None:
        _date_in(asked, "UTC")


def neighbours(period: Period, timezone: str, first_hour: int) -> tuple[date | None, date | None]:
    """The Mondays of the week before and of the week after, where the records reach into them."""
    monday = period.monday or monday_of(local_date(period.until - 1, timezone))
    earlier = monday - _SEVEN_DAYS if first_hour < midnight(monday, timezone) else None
    return earlier, None if period.is_newest else monday + _SEVEN_DAYS


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def midnight(day: date, timezone: str) -> int:
    return int(datetime.combine(day, time(), ZoneInfo(timezone)).timestamp())


def local(moment: float, timezone: str) -> datetime:
    return to_datetime(int(moment)).astimezone(ZoneInfo(timezone))


def local_date(moment: float, timezone: str) -> date:
    return local(moment, timezone).date()


def _date_in(text: str, timezone: str) -> date:
    try:
        try:
            day = date.fromisoformat(text.strip())
        except ValueError:
            day = local_date(parse_time(text, timezone), timezone)
        if to_datetime(EARLIEST).year <= day.year <= _LAST_YEAR:
            return day
    except (ValueError, OverflowError):
        pass
    raise InputError(f"The week is given by a date in it, such as 2017-08-01, and {text[:40]!r} is none.")
