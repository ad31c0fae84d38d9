"""What a model has seen in training. It says how far the model can be trusted where no comparison reaches."""

from msgspec import Struct

from scada.errors import some_of

# With healthy hours on this many days of the calendar, a model has met every season.
ALL_SEASONS_DAYS = 300
# One model has met clearly more of the year than another from this many times its days on.
_CLEARLY_MORE = 1.25


class Experience(Struct, frozen=True):
    id: str
    since: int
    until: int
    days_met: int  # of the calendar, each counted once however many years there were
    healthy_hours: int
    turbines: list[str]
    signals: list[str]  # those that it has learned
    spared_alarms: bool = False

    @property
    def caution(self) -> str:
        """Empty for a model that has met every season."""
        if self.days_met >= ALL_SEASONS_DAYS:
            return ""
        return f"It has met only {self.days_met} days of the year, and is less sure in other weather."

    def has_met_more_than(self, days_met: int) -> bool:
        """Of the year. Among those that have met every season there is no difference."""
        return days_met < ALL_SEASONS_DAYS and self.days_met >= _CLEARLY_MORE * days_met


def seen_less(new: Experience, former: Experience) -> list[str]:
    """A sentence for each way in which the `new` model has."""
    ways = []
    if former.has_met_more_than(new.days_met):
        ways.append(f"It has met {new.days_met} days of the year, against {former.days_met}.")
    elif former.healthy_hours >= 2 * new.healthy_hours:
        ways.append(f"It rests on {new.healthy_hours:,} healthy hours, against {former.healthy_hours:,}.")
    if turbines := [name for name in former.turbines if name not in new.turbines]:
        ways.append(f"It does not know {some_of(turbines)}.")
    if signals := [name for name in former.signals if name not in new.signals]:
        ways.append(f"It has not learned {some_of(signals)}.")
    return ways
