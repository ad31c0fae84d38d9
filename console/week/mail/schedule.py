"""When the weekly mail is due."""

import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from console.week.period import local
from scada.errors import InputError

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_DEFAULT_HOUR = 7


@dataclass(frozen=True)
class Schedule:
    weekday: int = 0
    at: time = time(_DEFAULT_HOUR)

    @staticmethod
    def parse(text: str) -> "Schedule":
        found = re.fullmatch(r"([a-z]{3,9})(?:[ ,@]+([01]?\d|2[0-3])(?::([0-5]\d))?)?", text.strip().lower(), re.ASCII)
        days = [number for number, name in enumerate(_DAYS) if found and name.lower().startswith(found[1])]
        if not (found and days):
            raise InputError(f"--weekly takes a day, or a day and a time such as 'mon 07:00', not {text[:40]!r}.")
        return Schedule(days[0], time(int(found[2] or _DEFAULT_HOUR), int(found[3] or 0)))

    def __str__(self) -> str:
        return f"{_DAYS[self.weekday]} {self.at:%H:%M}"

    def last_due(self, now: float, timezone: str) -> datetime:
        """A time that a change of the clocks skips is due an hour later, and one that it repeats at its first."""
        today = local(now, timezone)
        day = today.date() - timedelta(days=(today.weekday() - self.weekday) % 7)
        due = datetime.combine(day, self.at, today.tzinfo)
        return due if due.timestamp() <= now else due - timedelta(days=7)
