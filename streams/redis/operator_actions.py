"""What an operator can ask of the running system: masks and events, checked against what the workers serve."""

import time
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

from msgspec.structs import replace

from monitor.state.stored import Stored, columns_of
from scada.errors import Doubt, InputError, suggest
from scada.events import Event, EventKind, repaired
from scada.farm import Farm, name_problem
from scada.logbook.additions import free_second, imported, repeated
from scada.logbook.book import Logbook
from scada.logbook.effects import Circumstances, doubt_about, effect_of
from scada.logbook.entries import Entry, Withdrawal
from scada.masks import ALL_SIGNALS, Mask, signal_meant
from scada.operator_notes import Notes
from scada.times import DAY, EARLIEST
from scada.turbine_names import suggest_turbine
from streams.redis.alarm_answers import AlarmAnswers
from streams.redis.connection import Client
from streams.redis.model_store import ModelStore
from streams.redis.note_store import NoteStore
from streams.redis.turbine_states import TurbineStates, alarms_in, masks_in, next_hour
from streams.settings import Services

TRUST_DAYS = 30


@dataclass(frozen=True)
class ChosenFarm:
    """The farm that an action is for."""

    name: str
    description: Farm | None  # if a worker or a file has given one

    @property
    def timezone(self) -> str:
        return self.description.timezone if self.description else "UTC"

    def known_as(self, turbine: str) -> str:
        return self.description.known_as(turbine) if self.description else turbine

    def signal_meant(self, name: str) -> str:
        return signal_meant(name, self.description.signals if self.description else ())


class Logged(NamedTuple):
    event: Event
    effect: str
    doubt: str | None


class OperatorActions:
    """Where no time is given, a note applies from the turbine's next hour, in a replay as when live.

    A turbine that was renamed may be given by either name.
    """

    def __init__(self, redis: Client, services: Services) -> None:
        self.notes = NoteStore(redis, services)
        self.states = TurbineStates(redis, services)
        self.alarms = AlarmAnswers(self.notes, self.states)
        self._models = ModelStore(redis, services)

    async def choose_farm(self, name: str | None) -> ChosenFarm:
        farms = await self.notes.farms()
        if name is None and len(farms) != 1:
            raise InputError(f"Say which farm with --farm. Workers serve: {', '.join(farms) or 'none yet'}.")
        name = name or next(iter(farms))
        if farms and name not in farms:
            raise InputError(f"No worker serves farm {name!r}. {suggest(name, farms)} Or give --farm its farm.toml.")
        if "/" in name or name_problem(name):
            raise InputError(f"{name!r} is neither a farm's name nor a farm.toml.")
        return ChosenFarm(name, farms.get(name))

    async def doubt_about_turbine(self, chosen: ChosenFarm, turbine: str) -> str | None:
        """A turbine may be masked before its first record, so an unknown name is only a warning."""
        known = await self.states.names(chosen.name)
        return (
            f"No hour of {turbine!r} was scored yet. {suggest_turbine(turbine, known)}"
            if known and turbine not in known
            else None
        )

    async def add_mask(
        self, chosen: ChosenFarm, turbine: str, signal: str, *, start: int | None, end: int | None, reason: str, by: str
    ) -> Mask:
        _check_names(turbine, signal)
        turbine, signal = chosen.known_as(turbine), chosen.signal_meant(signal)
        if chosen.description and signal != ALL_SIGNALS:
            chosen.description.position(signal)
        first = start or next_hour(await self.states.of_turbine(chosen.name, turbine)) or EARLIEST

        def decide(book: Logbook) -> Logbook:
            mask = Mask(turbine, signal, first, end, reason, by, free_second(book, signal, int(time.time())))
            return Logbook(masks=(repeated(book.notes.masks, mask, has_own_time=bool(start)) or mask,))

        return (await self.notes.append(chosen.name, [turbine], decide)).masks[0]

    async def end_mask(self, chosen: ChosenFarm, turbine: str, signal: str, *, end: int | None, by: str) -> Logbook:
        """End the signal's masks. If the sensor checks have masked it, they are overruled for a while."""
        turbine, signal = chosen.known_as(turbine), chosen.signal_meant(signal)
        state = await self.states.of_turbine(chosen.name, turbine)
        last = end or next_hour(state) or EARLIEST
        automatic = any(mask.signal == signal for mask in masks_in(state, turbine))

        def decide(book: Logbook) -> Logbook:
            of_all = (mask for mask in book.notes.masks if mask.signal == ALL_SIGNALS != signal)
            if any(mask.start <= last and (mask.end is None or mask.end > last) for mask in of_all):
                raise InputError(f"One mask hides all of {turbine}'s signals. End it first, with `all` as the signal.")
            now = free_second(book, signal, int(time.time()))
            ended = tuple(
                replace(mask, end=max(last, mask.start), ended_by=by, ended_at=now)
                for mask in book.notes.masks
                if mask.signal == signal and (mask.end is None or mask.end > max(last, mask.start))
            )
            if not ended and not automatic:
                raise InputError(f"{turbine} has no open mask on {signal!r}. `windwarden mask list` shows the masks.")
            trust = Mask(turbine, signal, last, last + TRUST_DAYS * DAY, "sensor checks overruled", by, now)
            trust = repeated(book.notes.trusted, trust, has_own_time=True) or trust
            return Logbook(masks=ended, trusted=(trust,) if automatic else ())

        return await self.notes.append(chosen.name, [turbine], decide)

    async def add_event(
        self,
        chosen: ChosenFarm,
        turbine: str,
        component: str,
        *,
        when: int | None,
        end: int | None,
        remarks: str,
        by: str,
        kind: EventKind = "repair",
        question: bool = False,
    ) -> Logged:
        """With `question`, an event whose date looks wrong raises `Doubt` and is not stored."""
        _check_names(turbine, component)
        turbine = chosen.known_as(turbine)
        if chosen.description and not repaired(component, chosen.description).any():
            similar = suggest(component, chosen.description.components)
            raise InputError(f"Farm {chosen.name!r} has no component {component!r}. {similar}")
        given = await self._circumstances(chosen, await self.states.of_turbine(chosen.name, turbine), component)
        event = Event(turbine, component, when or given.next_hour or given.now, end, remarks, by, given.now, kind)
        doubt = doubt_about(event, given)
        if doubt and question:
            raise Doubt(doubt)

        def decide(book: Logbook) -> Logbook:
            stamped = replace(event, at=free_second(book, component, given.now))
            return Logbook(events=(repeated(book.notes.events, stamped, has_own_time=bool(when)) or stamped,))

        [stored] = (await self.notes.append(chosen.name, [turbine], decide)).events
        return Logged(stored, effect_of(stored, given), doubt)

    async def add_imported(self, chosen: ChosenFarm, read: Notes, *, by: str) -> Logbook:
        """Returns what was new."""
        now = int(time.time())
        return await self.notes.append(chosen.name, read.by_turbine, lambda book: imported(book, read, by=by, at=now))

    async def withdraw(self, chosen: ChosenFarm, turbine: str, entry_id: str, *, reason: str, by: str) -> Entry:
        """Returns the entry, with its withdrawal."""
        turbine = chosen.known_as(turbine)
        if not reason.strip():
            raise InputError("Withdrawing an entry needs a reason.")
        found: list[Entry] = []

        def decide(book: Logbook) -> Logbook:
            found[:] = (entry for entry in book.entries if entry.id == entry_id.strip())
            if not found:
                raise InputError(f"{turbine} has no entry {entry_id[:40]!r}. `windwarden logbook list` shows the ids.")
            if found[0].kind == "withdrawal":
                raise InputError("A withdrawal cannot be withdrawn. Make the first entry again.")
            return Logbook(
                withdrawals=(found[0].withdrawal or Withdrawal(turbine, found[0].id, reason, by, int(time.time())),)
            )

        [withdrawal] = (await self.notes.append(chosen.name, [turbine], decide)).withdrawals
        return replace(found[0], withdrawal=withdrawal)

    async def _circumstances(self, chosen: ChosenFarm, state: Stored | None, component: str) -> Circumstances:
        overview = (await self._models.overviews()).get(chosen.name)
        trained_until = overview.current.until if overview else None
        if state and trained_until:
            trained_until = min(trained_until, int(columns_of(state)["clock.started"].item()))
        farm = chosen.description
        named = set(compress(farm.components, farm.membership @ repaired(component, farm))) if farm else {component}
        starts = [since for name, (since, _) in alarms_in(state).items() if name in named]
        return Circumstances(
            now=int(time.time()), next_hour=next_hour(state), trained_until=trained_until, alarms_since=starts
        )


def _check_names(*names: str) -> None:
    for name in names:
        if problem := name_problem(name):
            raise InputError(f"The name {name[:40]!r} {problem}.")
