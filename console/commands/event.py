"""`event`: telling the running workers about repairs, faults, inspections and accepted heat."""

from typing import Annotated

import typer

from console.commands.masks_and_events import (
    End,
    FromNext,
    Imported,
    find_farm_of_turbine,
    import_files,
    notes_by_farm,
    show_entries,
)
from console.inputs.running_system import on_running_system, user_name
from console.inputs.times import time_option
from console.options.expansion import with_option_groups
from console.options.groups import RedisOptions
from console.options.single import By, FarmName, Json, Name
from console.output.terminal import say
from scada.events import EventKind
from scada.times import iso
from streams.redis.operator_actions import OperatorActions

_KINDS = "A repair, or accepted, ends the alarm and has the normal learned again. The other two leave both alone."
_WHAT = {"repair": "work", "fault": "a fault", "inspection": "an inspection", "accepted": "accepted heat"}

event = typer.Typer(
    help="The logbook. A repair clears its component's alarm, and the normal is learned again.", no_args_is_help=True
)


@event.command("add")
@with_option_groups
def add_event(
    turbine: Name,
    component: Name,
    time: FromNext = None,
    end: End = None,
    remarks: str = "",
    farm: FarmName = None,
    by: By = None,
    kind: Annotated[EventKind, typer.Option(help=_KINDS)] = "repair",
    *,
    server: RedisOptions,
) -> None:
    """Log a repair, a fault or an inspection, or accept a part's present heat as its normal."""

    async def work(actions: OperatorActions) -> None:
        chosen = await find_farm_of_turbine(actions, farm, turbine)
        first = time_option("--time", time, chosen.timezone)
        last = time_option("--end", end, chosen.timezone)
        added = await actions.add_event(
            chosen, turbine, component, when=first, end=last, remarks=remarks, by=user_name(by), kind=kind
        )
        say(f"Logged {_WHAT[kind]} on the {component} of {chosen.name}/{added.turbine} at {iso(added.time)}.")

    on_running_system(server.services(), work)


@event.command("list")
@with_option_groups
def list_events(farm: FarmName = None, as_json: Json = False, *, server: RedisOptions) -> None:
    """List the logbook."""
    noted = on_running_system(server.services(), lambda actions: notes_by_farm(actions, farm))
    events = [(name, entry) for name, notes in noted.items() for entry in notes.events]
    show_entries(events, ["turbine", "component", "time", "end", "remarks", "by", "kind"], as_json)


@event.command("import")
@with_option_groups
def import_events(files: Imported, farm: FarmName = None, *, server: RedisOptions) -> None:
    """Add the events in files with the columns turbine, component, time and optionally end, remarks, kind."""
    say(f"Imported {len(import_files(server.services(), farm, events=files).events)} events.")
