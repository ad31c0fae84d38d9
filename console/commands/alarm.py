"""`alarm`: the open alarms, and what people have done about them."""

from typing import Annotated, Any

import msgspec
import typer

from console.inputs.running_system import find_farm, on_running_system, user_name
from console.inputs.times import time_option
from console.options.expansion import with_option_groups
from console.options.groups import RedisOptions
from console.options.single import By, FarmName, Json, Name
from console.output.terminal import say, show_table
from scada.times import iso
from streams.redis.operator_actions import OperatorActions

alarm = typer.Typer(help="List, acknowledge and shelve open alarms.", no_args_is_help=True)


@alarm.command("list")
@with_option_groups
def list_alarms(farm: FarmName = None, as_json: Json = False, *, server: RedisOptions) -> None:
    """List the open alarms, worst first."""

    async def work(actions: OperatorActions) -> list[dict[str, Any]]:
        names = [(await find_farm(actions, farm)).name] if farm else list(await actions.notes.farms())
        return [
            {"farm": a.farm, "turbine": a.turbine, "component": a.component, "stage": a.stage, "since": iso(a.since)}
            | {"acknowledged_by": (seen := a.handling.get("acknowledged")) and seen.by}
            | {"shelved_until": (shelf := a.handling.get("shelved")) and shelf.until and iso(shelf.until)}
            for a in await actions.open_alarms(names)
        ]

    rows = on_running_system(server.services(), work)
    if as_json:
        print(msgspec.json.encode(rows).decode())
    elif rows:
        show_table([title.replace("_", " ").capitalize() for title in rows[0]], (list(row.values()) for row in rows))
    else:
        say("None.")


@alarm.command()
@with_option_groups
def acknowledge(
    turbine: Name, component: Name, reason: str = "", farm: FarmName = None, by: By = None, *, server: RedisOptions
) -> None:
    """Say that someone has seen an alarm. It needs acknowledging again if it gets worse."""

    async def work(actions: OperatorActions) -> None:
        chosen = await find_farm(actions, farm)
        done = await actions.handle(chosen, turbine, component, until=None, reason=reason, by=user_name(by))
        say(f"Acknowledged the {done.stage} on the {component} of {done.turbine}.")

    on_running_system(server.services(), work)


@alarm.command()
@with_option_groups
def shelve(
    turbine: Name,
    component: Name,
    until: Annotated[str, typer.Option(metavar="DATE", help="By the clock, not by the records' time.")],
    reason: Annotated[str, typer.Option()],
    farm: FarmName = None,
    by: By = None,
    *,
    server: RedisOptions,
) -> None:
    """Set an alarm aside until a date, or until it gets worse."""

    async def work(actions: OperatorActions) -> None:
        chosen = await find_farm(actions, farm)
        last = time_option("--until", until, chosen.timezone)
        done = await actions.handle(chosen, turbine, component, until=last, reason=reason, by=user_name(by))
        say(f"Shelved the {done.stage} on the {component} of {done.turbine} until {until}.")

    on_running_system(server.services(), work)
