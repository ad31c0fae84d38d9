"""What is remembered of a farm's production. It is stored with the farm's state."""

from typing import Literal

from msgspec import Struct, field

from monitor.output.production import Losses, StopCause


class Logged(Struct, array_like=True):
    """An entry of the status log that stops the turbine, as far as it covers the day's hours."""

    start: int
    end: int
    cause: StopCause
    text: str


class OpenDay(Struct, array_like=True):
    """One turbine's day, while it may still gain hours."""

    hours: bytes = b""  # as `monitor.production.readings` packs them
    logged: list[Logged] = []


class Totals(Struct, array_like=True):
    """Since the turbine's first day, for the metrics."""

    produced_mwh: float = 0.0
    lost_mwh: Losses = field(default_factory=Losses)
    known_hours: float = 0.0
    stopped_hours: float = 0.0
    unknown_hours: float = 0.0


class OpenStop(Struct, array_like=True):
    """A stop that may go on."""

    start: int
    end: int  # so far
    lost_mwh: float = 0.0
    proven: int = 0  # slots in which it stood in usable wind, or by the log
    cause: StopCause = "unknown"
    text: str | None = None


class Spell(Struct, array_like=True):
    """Days of derating or of ice, with only short breaks."""

    since: int
    hours: float = 0.0
    lost_mwh: float = 0.0
    clear_days: int = 0


class Compared(Struct, array_like=True):
    """One turbine's day below rated power, against its neighbours'."""

    day: int
    weight: float  # from 0 to 1, by how much of the day could be compared
    deficit: float  # as a share of the power; below 0 for a surplus
    lost_mwh: float
    wind_error: float | None  # of its anemometer, as a share of the wind. None if the neighbours' wind stood in for it
    explained: float  # the deficit that this error alone would show
    booked_mwh: float = 0.0


class Deviation(Struct, array_like=True):
    """The days since a turbine's power last agreed with its neighbours', and the running sums that judge them."""

    days: list[Compared] = []
    told: Literal["underperforming", "anemometer"] | None = None
    since: int = 0
    evidence: float = 0.0
    recovery: float = 0.0
    booked_mwh: float = 0.0
    credit_mwh: float = 0.0

    def clear(self) -> None:
        self.days, self.told = [], None
        self.evidence = self.recovery = self.booked_mwh = self.credit_mwh = 0.0


class Book(Struct, omit_defaults=True):
    """One turbine's closed days."""

    totals: Totals = field(default_factory=Totals)
    stop: OpenStop | None = None
    ran_since: int = 0  # it has produced for hours since then, so an older entry of the log stops nothing any more
    cap_kw: float | None = None  # at which the power was last held, unless it has been higher since
    frozen_kw: float | None = None  # on which its reading stands
    spells: dict[str, Spell] = {}  # by kind of loss
    deficit: Deviation = field(default_factory=Deviation)
    surplus: Deviation = field(default_factory=Deviation)
    # The lasting losses that have been told and have not ended, each with its start. Also `anemometer`.
    told: dict[str, int] = {}


class ProductionState(Struct):
    open: dict[int, dict[str, OpenDay]] = {}  # by day, counted from 1970, and by turbine
    books: dict[str, Book] = {}  # by turbine
