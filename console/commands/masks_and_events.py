"""What `mask` and `event` share: finding the farm, importing files, and listing."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from console.inputs.running_system import find_farm, on_running_system
from console.output.terminal import say, show_table, warn
from scada.errors import InputError
from scada.events import Event
from scada.farm import Farm
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.times import EARLIEST, iso
from streams.redis.operator_actions import ChosenFarm, OperatorActions
from streams.settings import Services

FromNext = Annotated[str | None, typer.Option(metavar="TIME", help="By default the turbine's next hour.")]
End = Annotated[str | None, typer.Option(metavar="TIME")]
Imported = Annotated[list[Path], typer.Argument(metavar="FILE...")]


async def find_farm_of_turbine(actions: OperatorActions, farm: str | None, turbine: str) -> ChosenFarm:
    chosen = await find_farm(actions, farm)
    if chosen.description is None:
        warn(f"No worker has served farm {chosen.name!r} yet, so the names cannot be checked.")
    if doubt := await actions.doubt_about_turbine(chosen, chosen.known_as(turbine)):
        warn(doubt)
    return chosen


async def notes_by_farm(actions: OperatorActions, farm: str | None) -> dict[str, Notes]:
    noted = await actions.notes.by_farm()
    if farm is None:
        return {name: noted.get(name, Notes()) for name in sorted({*noted, *await actions.notes.farms()})}
    name = farm if farm in noted else (await find_farm(actions, farm)).name
    return {name: noted.get(name, Notes())}


def import_files(
    services: Services, farm: str | None, *, events: Sequence[Path] = (), masks: Sequence[Path] = ()
) -> Notes:
    from console.inputs.files import notes_in

    async def work(actions: OperatorActions) -> Notes:
        chosen = await find_farm(actions, farm)
        notes = notes_in(events=events, masks=masks, farm=_described(chosen))
        for turbine in sorted({*(mask.turbine for mask in notes.masks), *(event.turbine for event in notes.events)}):
            if doubt := await actions.doubt_about_turbine(chosen, turbine):
                warn(doubt)
        await actions.notes.add(chosen.name, notes)
        return notes

    return on_running_system(services, work)


def _described(chosen: ChosenFarm) -> Farm:
    if chosen.description is None:
        raise InputError(f"No worker has served farm {chosen.name!r} yet. Give --farm the path of its farm.toml.")
    return chosen.description


def show_entries(notes: list[tuple[str, Mask]] | list[tuple[str, Event]], columns: list[str], as_json: bool) -> None:
    rows = [
        {"farm": farm}
        | {key: iso_unless_earliest(v) if isinstance(v, int) else v for key, v in msgspec.structs.asdict(note).items()}
        for farm, note in notes
    ]
    if as_json:
        print(msgspec.json.encode(rows).decode())
    elif rows:
        show_table(["Farm", *map(str.capitalize, columns)], ([row[key] for key in ("farm", *columns)] for row in rows))
    else:
        say("None.")


def iso_unless_earliest(time: int) -> str | None:
    return None if time == EARLIEST else iso(time)
