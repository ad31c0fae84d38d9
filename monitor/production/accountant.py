"""Keeps a farm's books of production: adds hours to their open days, and turns each day that closes into messages."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from models.bundle import Model
from models.calibration import PowerCurves
from monitor.output.alerts import Sender
from monitor.output.production import Curve, ProductionMessage, StopCause
from monitor.production.closing import ClosingDay
from monitor.production.curves import WINDS, Curves
from monitor.production.readings import Meter, missing_roles, packed
from monitor.production.state import Book, Logged, OpenDay, ProductionState
from monitor.production.wording import Teller
from scada.arrays import Flags, any_along
from scada.filled import measured
from scada.hours import Hours
from scada.masks import covered
from scada.operator_notes import Notes
from scada.status.entries import StatusEntry
from scada.times import DAY, HOUR, SLOT


def why_no_production(model: Model) -> str | None:
    """Returns a message that says why the model cannot account for production, or None if the model can."""
    if model.calibration.curves:
        return None
    if missing := missing_roles(model.farm):
        roles = " or ".join(f'role = "{role}"' for role in missing)
        why = f"its farm.toml has no signal with {roles}. Give a signal that role, and train again."
    elif model.calibration.residuals.published[0]:
        why = f"the method {model.training.method} learns no power curves. Train a model with the default method."
    elif model.training.days_met is None:
        why = "it was trained by an earlier release, and has no power curves. It needs retraining for this."
    else:
        why = "it has no power curves, which take 180 hours of normal operation with power and wind. Retrain it."
    return f"Model {model.id} cannot account for production: {why} Thermal monitoring is not affected."


class NewHours(NamedTuple):
    """The hours that one turbine has just been scored for."""

    turbine: str
    hours: Hours
    faulty: Flags  # [hours, signals]; the readings that the sensor checks have masked
    notes: Notes


class Accountant:
    def __init__(self, model: Model, curves: PowerCurves) -> None:
        self._model = model
        self._curves = curves
        self._meter = Meter(model.farm, model.calibration.envelope)
        winds = WINDS.tolist()
        self._references = [Curve(winds, own) for own in np.maximum(curves.power, 0).round(1).tolist()]

    def take(self, state: ProductionState, after_day: int, news: Sequence[NewHours]) -> None:
        """Adds the hours to their open days. Hours of days up to `after_day` come too late, and are ignored."""
        if not (news := [own for own in news if len(own.hours)]):
            return
        farm = self._model.farm
        # All turbines are read together, which is much quicker when each has a single hour.
        hours = measured(Hours.joined([own.hours for own in news]), farm)
        masked = np.concatenate([covered(own.notes.masks, own.hours.time, farm) for own in news])
        faulty = np.concatenate([own.faulty for own in news])
        # One or two stray records make an hour without any reading, which the stream may hold back for days. Such an
        # hour is left out, so that the books do not depend on when it arrives.
        kept = any_along(~np.isnan(hours.values), 1) & (hours.time // DAY > after_day)
        rows = packed(hours.time, self._meter.read(hours, masked, faulty))[kept]
        owners = np.repeat(np.arange(len(news)), [len(own.hours) for own in news])[kept]
        days = hours.time[kept] // DAY
        firsts = np.flatnonzero(np.diff(owners, prepend=-1) | np.diff(days, prepend=-1))
        for first, end in pairwise([*firsts.tolist(), len(days)]):
            turbines = state.open.setdefault(int(days[first]), {})
            turbines.setdefault(news[owners[first]].turbine, OpenDay()).hours += rows[first:end].tobytes()
        for day, turbines in state.open.items():
            for own in news:
                if own.turbine in turbines:
                    turbines[own.turbine].logged = _logged(own.notes.status, day * DAY)

    def close(self, state: ProductionState, day: int) -> list[ProductionMessage]:
        parts = dict(sorted(state.open.pop(day, {}).items()))
        for turbine in state.books.keys() - parts.keys():
            state.books[turbine].totals.unknown_hours += DAY / HOUR
        if not parts:
            return []
        books = [state.books.setdefault(turbine, Book()) for turbine in parts]
        model = self._model
        trained_as = [model.trained_as(turbine) for turbine in parts]
        closing = ClosingDay(day, list(parts.values()), books, Curves.of(self._curves, np.array(trained_as)))
        messages: list[ProductionMessage] = []
        for number, turbine in enumerate(parts):
            teller = Teller(Sender(model.farm, turbine, model.id), day * DAY)
            messages += closing.messages(number, teller, self._references[trained_as[number]])
        return messages


def _logged(entries: Sequence[StatusEntry], start: int) -> list[Logged]:
    end = start + DAY
    return [
        Logged(
            entry.time, end if entry.end is None else min(entry.end, end), cast(StopCause, entry.category), entry.text
        )
        for entry in entries
        if entry.is_stop and entry.overlaps(start - SLOT, end)
    ]
