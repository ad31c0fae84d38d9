"""`mask` and `event`: telling the running workers about sensors and repairs."""

from pathlib import Path
from typing import Annotated

import msgspec
import typer

from console.desk import at_desk, find_place, operator
from console.options import PREFIX, REDIS, By, FarmName, Json, Name, Prefix, Redis, time_option
from console.terminal import say, show_table, warn
from scada.errors import InputError
from scada.events import Event
from scada.farm import Farm
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.times import EARLIEST, iso
from streams.redis.operator_actions import TRUST_DAYS, ChosenFarm, OperatorActions

mask = typer.Typer(help="Hide a broken sensor from the models, without a restart.", no_args_is_help=True)
event = typer.Typer(
    help="Log work on a component; its alarm clears and its normal is learned again.", no_args_is_help=True
)

FromNext = Annotated[str | None, typer.Option(metavar="TIME", help="By default the turbine's next hour.")]
End = Annotated[str | None, typer.Option(metavar="TIME")]
NoteFiles = Annotated[list[Path], typer.Argument(metavar="FILE...")]


@mask.command("add")
def add_mask(
    turbine: Name,
    signal: Name,
    start: FromNext = None,
    end: End = None,
    reason: str = "",
    farm: FarmName = None,
    by: By = None,
    redis: Redis = REDIS,
    topic_prefix: Prefix = PREFIX,
) -> None:
    """Mask a signal."""

    async def work(actions: OperatorActions) -> None:
        chosen = await _place_of(actions, farm, turbine)
        first, last = time_option("--start", start, chosen.timezone), time_option("--end", end, chosen.timezone)
        added = await actions.add_mask(chosen, turbine, signal, first, last, reason, operator(by))
        say(f"Masked {signal} on {chosen.name}/{turbine} from {_time(added.start) or 'its first hour'}.")

    at_desk(redis, topic_prefix, work)


@mask.command("end")
def end_mask(
    turbine: Name,
    signal: Name,
    end: FromNext = None,
    farm: FarmName = None,
    by: By = None,
    redis: Redis = REDIS,
    topic_prefix: Prefix = PREFIX,
) -> None:
    """Put a masked signal back in use, also one that the sensor checks have masked."""

    async def work(actions: OperatorActions) -> None:
        chosen = await _place_of(actions, farm, turbine)
        changed = await actions.end_mask(
            chosen, turbine, signal, time_option("--end", end, chosen.timezone), operator(by)
        )
        overruled = f" The sensor checks leave it alone for {TRUST_DAYS} days." if changed.trusted else ""
        say(f"Unmasked {signal} on {chosen.name}/{turbine}.{overruled}")

    at_desk(redis, topic_prefix, work)


@mask.command("list")
def list_masks(
    farm: FarmName = None, as_json: Json = False, redis: Redis = REDIS, topic_prefix: Prefix = PREFIX
) -> None:
    """List people's masks, and the sensors that the sensor checks are masking now."""

    async def work(actions: OperatorActions) -> list[tuple[str, Mask]]:
        noted = await _noted(actions, farm)
        return [
            (name, m) for name, notes in noted.items() for m in (*notes.masks, *await actions.automatic_masks(name))
        ]

    masks = at_desk(redis, topic_prefix, work)
    _show(masks, ["turbine", "signal", "start", "end", "reason", "by"], as_json)


@mask.command("import")
def import_masks(files: NoteFiles, farm: FarmName = None, redis: Redis = REDIS, topic_prefix: Prefix = PREFIX) -> None:
    """Add the masks in files with the columns turbine, signal, start and optionally end, reason."""
    say(f"Imported {len(_import([], files, farm, redis, topic_prefix).masks)} masks.")


@event.command("add")
def add_event(
    turbine: Name,
    component: Name,
    time: FromNext = None,
    end: End = None,
    remarks: str = "",
    farm: FarmName = None,
    by: By = None,
    redis: Redis = REDIS,
    topic_prefix: Prefix = PREFIX,
) -> None:
    """Log a repair."""

    async def work(actions: OperatorActions) -> None:
        chosen = await _place_of(actions, farm, turbine)
        first, last = time_option("--time", time, chosen.timezone), time_option("--end", end, chosen.timezone)
        added = await actions.add_event(chosen, turbine, component, first, last, remarks, operator(by))
        say(f"Logged work on the {component} of {chosen.name}/{turbine} at {iso(added.time)}.")

    at_desk(redis, topic_prefix, work)


@event.command("list")
def list_events(
    farm: FarmName = None, as_json: Json = False, redis: Redis = REDIS, topic_prefix: Prefix = PREFIX
) -> None:
    """List the logbook."""
    noted = at_desk(redis, topic_prefix, lambda actions: _noted(actions, farm))
    events = [(name, entry) for name, notes in noted.items() for entry in notes.events]
    _show(events, ["turbine", "component", "time", "end", "remarks", "by"], as_json)


@event.command("import")
def import_events(files: NoteFiles, farm: FarmName = None, redis: Redis = REDIS, topic_prefix: Prefix = PREFIX) -> None:
    """Add the events in files with the columns turbine, component, time and optionally end, remarks."""
    say(f"Imported {len(_import(files, [], farm, redis, topic_prefix).events)} events.")


async def _place_of(actions: OperatorActions, farm: str | None, turbine: str) -> ChosenFarm:
    chosen = await find_place(actions, farm)
    if chosen.description is None:
        warn(f"No worker has served farm {chosen.name!r} yet, so the names cannot be checked.")
    if doubt := await actions.doubt_about_turbine(chosen, turbine):
        warn(doubt)
    return chosen


async def _noted(actions: OperatorActions, farm: str | None) -> dict[str, Notes]:
    noted = await actions.notes.by_farm()
    if farm is None:
        return {name: noted.get(name, Notes()) for name in sorted({*noted, *await actions.notes.farms()})}
    name = farm if farm in noted else (await find_place(actions, farm)).name
    return {name: noted.get(name, Notes())}


def _import(events: list[Path], masks: list[Path], farm: str | None, redis: str, prefix: str) -> Notes:
    from console.loading import notes_in

    async def work(actions: OperatorActions) -> Notes:
        chosen = await find_place(actions, farm)
        notes = notes_in(events, masks, _described(chosen))
        await actions.notes.add(chosen.name, notes)
        return notes

    return at_desk(redis, prefix, work)


def _described(chosen: ChosenFarm) -> Farm:
    if chosen.description is None:
        raise InputError(f"No worker has served farm {chosen.name!r} yet. Give --farm the path of its farm.toml.")
    return chosen.description


def _show(notes: list[tuple[str, Mask]] | list[tuple[str, Event]], columns: list[str], as_json: bool) -> None:
    rows = [
        {"farm": farm} | {key: _time(v) if isinstance(v, int) else v for key, v in msgspec.structs.asdict(note).items()}
        for farm, note in notes
    ]
    if as_json:
        print(msgspec.json.encode(rows).decode())
    elif rows:
        show_table(["Farm", *map(str.capitalize, columns)], ([row[key] for key in ("farm", *columns)] for row in rows))
    else:
        say("None.")


def _time(time: int) -> str | None:
    return None if time == EARLIEST else iso(time)
