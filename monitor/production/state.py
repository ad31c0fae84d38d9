"""What is remembered of a farm's production. It is stored with the farm's state."""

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


class Book(Struct, omit_defaults=True):
    """One turbine's closed days."""

    totals: Totals = field(default_factory=Totals)
    # The lasting losses that have been told and have not ended, each with its start. Also `anemometer`.
    told: dict[str, int] = {}


class ProductionState(Struct):
    open: dict[int, dict[str, OpenDay]] = {}  # by day, counted from 1970, and by turbine
    books: dict[str, Book] = {}  # by turbine
