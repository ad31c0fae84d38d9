"""One turbine's history in the form that the charts draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.output.alerts import Alarm, Alert
from scada.arrays import Floats, Ints, ratio
from scada.events import Event
from scada.times import DAY, HOUR

QUANTITIES = ("observed", "expected", "lower", "upper", "residual", "concentration", "masked")


def step_for(span: int, points: int) -> int:
    """The finest of one hour, a few hours or days that covers `span` seconds in about `points` steps."""
    steps = (HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY)
    return next((step for step in steps if span <= step * points), 7 * DAY)


def averaged(time: Ints, values: Floats, start: int, step: int, count: int) -> Floats:
    """[hours, ...] -> [count, ...]: the mean of what is present in each step from `start`; NaN in gaps."""
    means = np.full((count, *values.shape[1:]), np.nan)
    if len(time):
        steps, firsts = np.unique((time - start) // step, return_index=True)
        present = ~np.isnan(values)
        sums = np.add.reduceat(np.where(present, values, 0.0), firsts)
        means[steps] = ratio(sums, np.add.reduceat(present.astype(np.int64), firsts))
    return means


def signal_series(time: Ints, cube: Floats, names: Sequence[str], start: int, end: int, points: int) -> dict[str, Any]:
    """`cube` is [hours, signals, QUANTITIES], for hours from `start` up to `end`."""
    step = step_for(end - start, points)
    start = start // step * step
    if step > HOUR:
        # Averaged with idle hours, the observed value would no longer compare with the expected one.
        cube, unexpected = cube.copy(), np.isnan(cube[..., 1])
        cube[..., 0] = np.where(unexpected & ~unexpected.all(0), np.nan, cube[..., 0])
    means = averaged(time, cube, start, step, -(-(end - start) // step)).round(2)
    signals = {name: dict(zip(QUANTITIES, means[:, s].T.tolist(), strict=True)) for s, name in enumerate(names)}
    return {"start": start, "step": step, "signals": signals}


def alarm_periods(alerts: Sequence[Alert], end: int) -> list[dict[str, Any]]:
    """The times that each component spent above normal. `alerts` are one turbine's, in order."""
    periods: list[dict[str, Any]] = []
    open_: dict[str, dict[str, Any]] = {}
    for alarm in (alert for alert in alerts if isinstance(alert, Alarm)):
        time = int(alarm.time.timestamp())
        if alarm.component in open_:
            open_.pop(alarm.component)["end"] = time
        if alarm.stage != "normal":
            open_[alarm.component] = {"component": alarm.component, "stage": alarm.stage, "start": time, "end": end}
            periods.append(open_[alarm.component])
    return periods


def logbook_marks(events: Sequence[Event]) -> list[dict[str, Any]]:
    kinds = ["" if event.kind == "repair" else f" ({event.kind})" for event in events]
    return [
        {"time": event.time, "text": f"{event.component}{kind}: {event.remarks}".rstrip(": ")}
        for event, kind in zip(events, kinds, strict=True)
    ]
