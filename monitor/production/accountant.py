"""Keeps a farm's books: it takes hours into their open days, and closes each day into messages."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import cast

import numpy as np

from models.bundle import Model
from models.calibration import PowerCurves
from monitor.output.alerts import Sender
from monitor.output.production import LOSS_KINDS, Curve, Day, Losses, Points, ProductionMessage, StopCause
from monitor.production.comparison import compare
from monitor.production.curves import WINDS, Curves
from monitor.production.deviations import Booked, judge, known_deficit
from monitor.production.possible import Possible
from monitor.production.readings import MWH_PER_KW_SLOT, Meter, Readings, missing_roles, packed
from monitor.production.shortfalls import find_derating, find_ice
from monitor.production.spells import news_of_spell, news_of_stops
from monitor.production.state import Book, Logged, OpenDay, ProductionState
from monitor.production.stops import find_stops
from monitor.production.wording import Teller
from scada.arrays import Flags, Floats, any_along
from scada.hours import Hours
from scada.masks import covered
from scada.operator_notes import Notes
from scada.status.entries import StatusEntry
from scada.times import DAY, HOUR, SLOT, SLOTS_PER_HOUR

_LETTERS = np.frombuffer(b"?sdiu.", np.uint8)


def why_no_production(model: Model) -> str | None:
    """A message for people, unless the model can account for production."""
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


class Accountant:
    def __init__(self, model: Model, curves: PowerCurves) -> None:
        self._model = model
        self._curves = curves
        self._meter = Meter(model.farm, model.calibration.envelope)
        winds = WINDS.tolist()
        self._references = [Curve(winds, own) for own in np.maximum(curves.power, 0).round(1).tolist()]

    def take(
        self, state: ProductionState, after_day: int, turbine: str, hours: Hours, faulty: Flags, notes: Notes
    ) -> None:
        """Hours of the days up to `after_day` come too late. `faulty` [hours, signals] is by the sensor checks."""
        # A stray record or two make an hour with no reading, which the stream may hold back for days.
        read = any_along(~np.isnan(hours.values), 1)
        if not read.all():
            hours, faulty = hours[read], faulty[read]
        rows = packed(hours.time, self._meter.read(hours, covered(notes.masks, hours.time, self._model.farm), faulty))
        days = hours.time // DAY
        for first, end in pairwise([*np.flatnonzero(np.diff(days, prepend=-1)).tolist(), len(days)]):
            if (day := int(days[first])) > after_day:
                state.open.setdefault(day, {}).setdefault(turbine, OpenDay()).hours += rows[first:end].tobytes()
        for day, turbines in state.open.items():
            if turbine in turbines:
                turbines[turbine].logged = _logged(notes.status, day * DAY)

    def close(self, state: ProductionState, day: int) -> list[ProductionMessage]:
        parts = dict(sorted(state.open.pop(day, {}).items()))
        for turbine in state.books.keys() - parts.keys():
            state.books[turbine].totals.unknown_hours += DAY / HOUR
        if not parts:
            return []
        books = [state.books.setdefault(turbine, Book()) for turbine in parts]
        return list(self._messages(day, parts, books))

    def _messages(self, day: int, parts: dict[str, OpenDay], books: list[Book]) -> Iterator[ProductionMessage]:
        model, start = self._model, day * DAY
        trained_as = [model.trained_as(turbine) for turbine in parts]
        readings = Readings.of_day([part.hours for part in parts.values()])
        deficit = np.array([[known_deficit(book)] for book in books])
        drifted = np.array([["anemometer" in book.told] for book in books])
        possible = Possible.of(readings, Curves.of(self._curves, np.array(trained_as)), deficit * ~drifted, drifted)
        power = readings.power

        stops = [
            find_stops(book, start, possible, number, part.logged)
            for number, (book, part) in enumerate(zip(books, parts.values(), strict=True))
        ]
        stopped = np.array([own.slots for own in stops])
        # With no wind to go by, a standstill may be a stop or a calm.
        unknown = np.isnan(power) | (possible.standing & np.isnan(possible.wind) & ~stopped)
        running = ~unknown & ~stopped & ~possible.standing
        derated = find_derating(possible, running, books)
        iced = find_ice(possible, running & ~derated)
        normal = running & ~derated & ~iced
        compared = compare(day, possible, normal, deficit[:, 0])

        def mwh(kw: Floats, slots: Flags) -> list[float]:
            return cast(list[float], (np.where(slots, np.nan_to_num(kw), 0).sum(1) * MWH_PER_KW_SLOT).round(3).tolist())

        shortfall = np.maximum(possible.power - power, 0)
        produced, derated_mwh, iced_mwh = mwh(power, ~unknown), mwh(shortfall, derated), mwh(shortfall, iced)
        winds, powers = _listed(possible.wind.round(2)), _listed(power.round())
        for number, (turbine, book) in enumerate(zip(parts, books, strict=True)):
            teller = Teller(Sender(model.farm, turbine, model.id), start)
            booked = judge(book, today, teller) if (today := compared[number]) else Booked()
            underperforming = normal[number] & ("underperforming" in book.told) & possible.usable[number]
            states = [unknown[number], stopped[number], derated[number], iced[number], underperforming, True]
            message = Day(
                **teller.sender.heading(start, "day"),
                produced_mwh=produced[number],
                lost_mwh=Losses(
                    stopped=round(sum((piece.lost_mwh for piece in stops[number].pieces), 0.0), 3),
                    derated=derated_mwh[number],
                    iced=iced_mwh[number],
                    underperforming=booked.today_mwh,
                ),
                stopped_hours=round(stops[number].hours, 2),
                unknown_hours=round(int(unknown[number].sum()) / SLOTS_PER_HOUR, 2),
                stops=stops[number].pieces,
                backdated_mwh=booked.backdated_mwh,
                compared=today is not None,
                points=Points(winds[number], powers[number], _letters(states)),
                reference=self._references[trained_as[number]],
            )
            _add_up(book, message)
            yield message
            yield from news_of_stops(book, stops[number].ended, teller)
            ran = bool(normal[number].any())
            uncapped = ran and book.cap_kw is None
            yield from news_of_spell(book, "derated", derated[number], derated_mwh[number], uncapped, teller)
            yield from news_of_spell(book, "iced", iced[number], iced_mwh[number], ran, teller)
            yield from booked.findings


def _logged(entries: Sequence[StatusEntry], start: int) -> list[Logged]:
    end = start + DAY
    return [
        Logged(
            entry.time, end if entry.end is None else min(entry.end, end), cast(StopCause, entry.category), entry.text
        )
        for entry in entries
        if entry.is_stop and entry.overlaps(start - SLOT, end)
    ]


def _listed(values: Floats) -> list[list[float | None]]:
    return cast(list[list[float | None]], np.where(np.isnan(values), np.array(None), values).tolist())


def _letters(states: Sequence[Flags | bool]) -> str:
    """For each slot, the letter of the first state that is set."""
    return _LETTERS[np.argmax(np.broadcast_arrays(*states), 0)].tobytes().decode()


def _add_up(book: Book, day: Day) -> None:
    """Prometheus takes a counter that falls for one that was reset, so nothing is ever taken back."""
    totals = book.totals
    totals.produced_mwh += max(day.produced_mwh, 0)
    for kind in LOSS_KINDS:
        setattr(totals.lost_mwh, kind, getattr(totals.lost_mwh, kind) + getattr(day.lost_mwh, kind))
    totals.lost_mwh.underperforming += max(sum(day.backdated_mwh.values()), 0)
    totals.known_hours += DAY / HOUR - day.unknown_hours
    totals.stopped_hours += day.stopped_hours
    totals.unknown_hours += day.unknown_hours
