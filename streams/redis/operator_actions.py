"""What an operator can ask of the running system: masks and events, checked against what the workers serve."""

import time
from dataclasses import dataclass
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from monitor.output.alerts import STAGES, Stage
from monitor.sensors.wording import told_name
from monitor.state.stored import Stored, columns_of, decode_state, last_hours
from scada.errors import InputError, suggest
from scada.events import Event, EventKind, repaired
from scada.farm import Farm, name_problem, parse_farm
from scada.handling import Handling, standing
from scada.masks import ALL_SIGNALS, Mask, signal_meant
from scada.messages import turbine_key
from scada.operator_notes import Notes
from scada.times import DAY, EARLIEST, HOUR
from scada.turbine_names import suggest_turbine
from streams.redis.checkpoint_store import CheckpointStore
from streams.redis.connection import Client, establish
from streams.redis.note_store import NoteStore
from streams.settings import Services

TRUST_DAYS = 30
AUTOMATIC = "sensor checks"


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


@dataclass(frozen=True)
class OpenAlarm:
    farm: str
    turbine: str
    component: str
    stage: Stage
    since: int
    handling: dict[str, Handling]


class Backup(Struct):
    version: Literal[1]
    farms: dict[str, Notes]


class OperatorActions:
    """Where no time is given, a note applies from the turbine's next hour, in a replay as when live.

    A turbine that was renamed may be given by either name.
    """

    def __init__(self, redis: Client, services: Services) -> None:
        self._redis = redis
        self._services = services
        self._checkpoints = CheckpointStore(redis, services, "hourly")
        self.notes = NoteStore(redis, services)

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
        known = await self._turbines(chosen.name)
        return (
            f"No hour of {turbine!r} was scored yet. {suggest_turbine(turbine, known)}"
            if known and turbine not in known
            else None
        )

    async def add_mask(
        self, chosen: ChosenFarm, turbine: str, signal: str, *, start: int | None, end: int | None, reason: str, by: str
    ) -> Mask:
        _check_names(turbine, signal)
        turbine = chosen.known_as(turbine)
        signal = chosen.signal_meant(signal)
        if chosen.description and signal != ALL_SIGNALS:
            chosen.description.position(signal)
        if start is None:
            start = await self._next_hour(chosen, turbine) or EARLIEST
        mask = Mask(turbine, signal, start, end, reason, by, int(time.time()))
        await self.notes.add(chosen.name, Notes(masks=(mask,)))
        return mask

    async def end_mask(self, chosen: ChosenFarm, turbine: str, signal: str, *, end: int | None, by: str) -> Notes:
        """End the signal's masks. If the sensor checks have masked it, they are overruled for a while."""
        turbine, signal = chosen.known_as(turbine), chosen.signal_meant(signal)
        end = end or await self._next_hour(chosen, turbine) or EARLIEST
        [notes] = await self.notes.about([turbine_key(chosen.name, turbine)])
        of_all = (mask for mask in notes.masks if mask.signal == ALL_SIGNALS != signal)
        if any(mask.start <= end and (mask.end is None or mask.end > end) for mask in of_all):
            raise InputError(f"One mask hides all of {turbine}'s signals. End it first, with `all` as the signal.")
        now = int(time.time())
        ended = tuple(
            replace(mask, end=max(end, mask.start), ended_by=by, ended_at=now)
            for mask in notes.masks
            if mask.signal == signal and (mask.end is None or mask.end > max(end, mask.start))
        )
        automatic = any(mask.signal == signal for mask in await self.automatic_masks(chosen.name, [turbine]))
        if not ended and not automatic:
            raise InputError(f"{turbine} has no open mask on {signal!r}. `windwarden mask list` shows the masks.")
        trust = Mask(turbine, signal, end, end + TRUST_DAYS * DAY, "sensor checks overruled", by, now)
        changed = Notes(masks=ended, trusted=(trust,) if automatic else ())
        await self.notes.add(chosen.name, changed)
        return changed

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
    ) -> Event:
        _check_names(turbine, component)
        turbine = chosen.known_as(turbine)
        if chosen.description and not repaired(component, chosen.description).any():
            similar = suggest(component, chosen.description.components)
            raise InputError(f"Farm {chosen.name!r} has no component {component!r}. {similar}")
        now = int(time.time())
        when = when or await self._next_hour(chosen, turbine) or now
        event = Event(turbine, component, when, end, remarks, by, now, kind)
        await self.notes.add(chosen.name, Notes(events=(event,)))
        return event

    async def handle(
        self, chosen: ChosenFarm, turbine: str, component: str, *, until: int | None, reason: str, by: str
    ) -> Handling:
        """Acknowledge an open alarm, or with `until` shelve it."""
        turbine = chosen.known_as(turbine)
        now = int(time.time())
        state = (await self._states(chosen.name, [turbine])).get(turbine)
        alarm = alarms_in(state).get(component) if state else None
        if not alarm:
            raise InputError(f"{turbine} has no open alarm on {component!r}. `windwarden alarm list` shows them.")
        if until is not None and (until <= now or not reason.strip()):
            raise InputError("Shelving needs a date in the future, and a reason.")
        kind: Literal["acknowledged", "shelved"] = "acknowledged" if until is None else "shelved"
        since, stage = alarm
        done = Handling(turbine, component, kind, since=since, stage=stage, until=until, reason=reason, by=by, at=now)
        await self.notes.add(chosen.name, Notes(handling=(done,)))
        return done

    async def open_alarms(self, farms: list[str]) -> list[OpenAlarm]:
        """Worst first."""
        noted = await self.notes.by_farm()
        now = time.time()
        alarms = []
        for farm in farms:
            handling = noted.get(farm, Notes()).handling
            for turbine, state in (await self._states(farm, await self._turbines(farm))).items():
                for name, (since, stage) in alarms_in(state).items():
                    done = standing(handling, turbine, name, since, stage, now)
                    alarms.append(OpenAlarm(farm, turbine, name, stage, since, done))
        return sorted(alarms, key=lambda alarm: (-STAGES.index(alarm.stage), alarm.since))

    async def backup(self) -> Backup:
        farms = await self.notes.by_farm()
        if not farms and not await self._redis.exists(self._services.key("format")):
            # A nightly job must not replace the last good backup with the emptiness that it is for.
            raise InputError(f"Redis has no keys under {self._services.prefix!r}, so nothing was saved.")
        return Backup(1, farms)

    async def restore(self, backup: Backup) -> None:
        for farm, notes in backup.farms.items():
            await self.notes.add(farm, notes)
        await self.notes.mark_restored()
        await establish(self._redis, self._services)

    async def automatic_masks(self, farm: str, turbines: list[str] | None = None) -> list[Mask]:
        masks = []
        for turbine, state in (await self._states(farm, turbines or await self._turbines(farm))).items():
            columns = columns_of(state)
            faults = zip(state.signals, columns["sensors.fault"].tolist(), columns["sensors.since"], strict=True)
            for signal, fault, since in faults:
                if fault:
                    masks.append(Mask(turbine, signal, int(since), None, told_name(fault), AUTOMATIC))
        return masks

    async def _turbines(self, farm: str) -> list[str]:
        """Without the states that were left under a new name before farm.toml said whose it is."""
        text = await self._redis.hget(self._services.key("farms"), farm)
        renamed = parse_farm(text.decode()).renamed if text else {}
        return [turbine for turbine in await self._checkpoints.turbines(farm) if turbine not in renamed]

    async def _next_hour(self, chosen: ChosenFarm, turbine: str) -> int | None:
        state = (await self._states(chosen.name, [turbine])).get(turbine)
        return int(last_hours([state])[0]) + HOUR if state else None

    async def _states(self, farm: str, turbines: list[str]) -> dict[str, Stored]:
        stored = await self._checkpoints.states([turbine_key(farm, turbine) for turbine in turbines])
        return {key.partition("/")[2]: decode_state(state) for key, state in stored.items()}


def alarms_in(state: Stored) -> dict[str, tuple[int, Stage]]:
    """Each component that has an open alarm, with its start and its stage."""
    columns = columns_of(state)
    each = zip(state.components, columns["alarms.since"].tolist(), columns["alarms.stage"], strict=True)
    return {name: (since, STAGES[stage]) for name, since, stage in each if stage}


def _check_names(*names: str) -> None:
    for name in names:
        if problem := name_problem(name):
            raise InputError(f"The name {name[:40]!r} {problem}.")
