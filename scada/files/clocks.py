"""From a local clock to UTC, through the hour that spring skips and the one that autumn repeats."""

import numpy as np
import pandas as pd

from scada.arrays import Flags, Ints
from scada.errors import InputError
from scada.farm import Farm
from scada.times import DAY, HOUR, iso

DROPPED = -1


def to_utc(seconds: Ints, local: Flags, farm: Farm, where: str) -> Ints:
    """One turbine's stamps in the file's order. A stamp that `repeated_hour` drops becomes `DROPPED`."""
    if farm.timezone == "UTC" or not local.any():
        return seconds
    index = pd.DatetimeIndex(seconds[local].astype("datetime64[s]"))
    first, second = (
        index.tz_localize(farm.timezone, ambiguous=np.full(len(index), summer), nonexistent="NaT")
        .tz_convert(None)
        .to_numpy()
        for summer in (True, False)
    )
    if (skipped := np.isnat(first)).any():
        raise InputError(
            f"{where}: {_wall(seconds[local][skipped][0])} does not exist in {farm.timezone}, where the clocks went "
            'forward. If the logger keeps UTC or winter time, set timezone = "UTC" or, say, "Etc/GMT-1".'
        )
    early, late = (np.asarray(times, "datetime64[s]").astype(np.int64) for times in (first, second))
    early, late = np.minimum(early, late), np.maximum(early, late)
    chosen, wall, setting = early.copy(), seconds[local], farm.files.repeated_hour
    for day in np.unique(wall[early != late] // DAY):
        rows = np.flatnonzero((early != late) & (wall // DAY == day))
        is_second = _second_pass(wall, rows)
        if is_second is None and setting is None:
            raise InputError(
                f"{where}: {_wall(wall[rows[0]])} came twice in {farm.timezone}, and the rows' order does not show "
                'which is meant. Set [files] repeated_hour = "first", "second" or "drop".'
            )
        if is_second is None:
            chosen[rows] = DROPPED if setting == "drop" else (early if setting == "first" else late)[rows]
        else:
            chosen[rows] = np.where(is_second, late[rows], early[rows])
    result = seconds.copy()
    result[local] = chosen
    return result


def _second_pass(wall: Ints, rows: Ints) -> Flags | None:
    """Which of `rows` came the second time round; None if the file is not in the order of time."""
    steps = np.diff(wall[max(0, rows[0] - 2) : rows[-1] + 3])
    backwards = np.median(steps) < 0 if len(steps) else False
    steps, own = (-steps, wall[rows][::-1]) if backwards else (steps, wall[rows])
    turns = np.flatnonzero(np.diff(own) <= 0)
    # Rows that were sorted by the local clock have each stamp twice in a row, in an order that nothing vouches for.
    if len(turns) != 1 or (steps <= 0).sum() != 1 or np.abs(steps).max() > 2 * DAY:
        return None
    is_second = np.arange(len(own)) > turns[0]
    return is_second[::-1] if backwards else is_second


def looks_like_a_clock_change(times: Ints) -> bool:
    """Whether doubled times all lie in single small hours of Sundays in the months when clocks go back."""
    moments = pd.DatetimeIndex(np.unique(times // HOUR * HOUR).astype("datetime64[s]"))
    sundays = (moments.day_of_week == 6) & moments.month.isin([4, 10, 11]) & (moments.hour <= 3)
    return bool(sundays.all()) and len(times) >= 3 and len(moments) <= 2 * len(set(moments.year))


def _wall(seconds: int) -> str:
    return iso(seconds).replace("T", " ").rstrip("Z")
