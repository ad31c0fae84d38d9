"""The cells. Each is kept for every signal, and judged on each of them and on their component's mean."""

from typing import NamedTuple

from monitor.alarms.numbers import DAYS_H, HALF_DAY_H, HOURS_H, SUDDEN_WAIT_H, WAIT_H, WEEKS_H
from monitor.base.arithmetic import weight_of
from monitor.base.bands import BANDS, NO_BAND
from monitor.base.records import Record, Table, table_of
from monitor.output.alerts import CRITICAL, WARNING, WATCH, Pattern

# What the heat is measured against: the signal's own past, and beside it nothing, its neighbours' residuals of the same
# day, or its siblings' of the same hour. Each is called a view, and is a position in `AGAINST` and `VIEWS`.
PAST, NEIGHBOURS, SIBLINGS = 0, 1, 2
NO_CELL = -1


class Row(NamedTuple):
    name: str  # under which its state and its calibration are stored
    against: int
    half_life_h: int
    wait_h: int  # over its threshold, before it raises a stage
    band: int = NO_BAND  # with one, it moves only in hours at that load
    stages: tuple[int, int] = (WATCH, CRITICAL)  # the lowest and the highest that it raises
    # A `sudden` one takes the first hours after a start too, since a turbine whose cooling has stopped may trip
    # before it is ever steady.
    pattern: Pattern = "steady"
    together: bool = True  # whether its component's mean has the smaller margin
    windings: bool = False  # whether near twins on the drivetrain have that too, since they age together
    grown_from: str = ""  # a slower cell, which it must exceed by its margin. Heat that only stands is that one's
    borne_out_by: str = ""  # a faster cell, without which it would take weeks to forget heat that has gone


ROWS = (
    Row("days", PAST, DAYS_H, WAIT_H),
    *(Row(f"days_in_band_{band}", PAST, DAYS_H, WAIT_H, band) for band in range(BANDS)),
    # With the smaller margin it would warn of new firmware on every turbine, days before their neighbours are known.
    Row("half_day", PAST, HALF_DAY_H, SUDDEN_WAIT_H, stages=(WARNING, CRITICAL), pattern="sudden", together=False),
    Row("hours", PAST, HOURS_H, SUDDEN_WAIT_H, stages=(WARNING, CRITICAL), pattern="sudden"),
    Row("neighbours_days", NEIGHBOURS, DAYS_H, WAIT_H, stages=(WATCH, WARNING), grown_from="neighbours_weeks"),
    Row(
        "neighbours_weeks",
        NEIGHBOURS,
        WEEKS_H,
        WEEKS_H,
        stages=(WATCH, WATCH),
        pattern="creep",
        borne_out_by="neighbours_days",
    ),
    # Neither is ever `critical`, since a sensor that drifts looks the same.
    Row("siblings_days", SIBLINGS, DAYS_H, WAIT_H, stages=(WATCH, WARNING)),
    Row("siblings_week", SIBLINGS, DAYS_H, WEEKS_H, stages=(WATCH, WATCH), pattern="creep", windings=True),
)
CELL_NAMES = tuple(row.name for row in ROWS)
# Those that other parts go by.
DAYS = CELL_NAMES.index("days")
HALF_DAY = CELL_NAMES.index("half_day")
HOURS = CELL_NAMES.index("hours")
NEIGHBOURS_DAYS = CELL_NAMES.index("neighbours_days")
NEIGHBOURS_WEEKS = CELL_NAMES.index("neighbours_weeks")
BY_BAND = tuple(CELL_NAMES.index(f"days_in_band_{band}") for band in range(BANDS))


class Cell(Record):
    """A `Row`, for the compiled step."""

    against: int
    weight: float  # of one hour
    wait_h: int
    band: int
    lowest: int
    highest: int
    sudden: bool
    grown_from: int
    borne_out_by: int


def cell_table() -> Table[Cell]:
    positions = {"": NO_CELL} | {name: position for position, name in enumerate(CELL_NAMES)}
    return table_of(
        Cell,
        against=[row.against for row in ROWS],
        weight=[weight_of(row.half_life_h) for row in ROWS],
        wait_h=[row.wait_h for row in ROWS],
        band=[row.band for row in ROWS],
        lowest=[min(row.stages) for row in ROWS],
        highest=[max(row.stages) for row in ROWS],
        sudden=[row.pattern == "sudden" for row in ROWS],
        grown_from=[positions[row.grown_from] for row in ROWS],
        borne_out_by=[positions[row.borne_out_by] for row in ROWS],
    )
