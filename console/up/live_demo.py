"""`demo --live`: the simulated farm, replayed through servers of its own."""

import os
import shlex
import shutil
from pathlib import Path

from console.options.dashboard import DashboardOptions
from console.options.week import PriceOptions
from console.output.logs import start_logging
from console.output.terminal import say
from console.up import commands
from console.up.plan import Plan, carry_out
from console.up.supervisor import end_leftovers
from scada.times import DAY
from streams.local.ports import HOST, free_ports
from streams.local_files import locked

# Times real time. The half year takes two and a half minutes, and two cores keep up.
_SPEED = 1.2 * DAY


def replay(
    out: Path,
    records: Path,
    events: Path,
    *,
    since: str,
    port: int,
    device: str,
    program: str,
    status: Path | None = None,
) -> None:
    """It heeds no setting in the environment: a simulated farm must never reach the user's own servers."""
    folder, model, farm = out / "live", out / "model", out / "farm.toml"
    _empty(folder)
    kafka_port, redis_port, metrics_port = free_ports(3)
    kafka = f"{HOST}:{kafka_port}"
    environment = {name: value for name, value in os.environ.items() if not name.startswith("WINDWARDEN_")}
    environment |= {"WINDWARDEN_KAFKA": kafka, "WINDWARDEN_REDIS": f"redis://{HOST}:{redis_port}"}
    worker = commands.worker([model], metrics_port, {"device": device, "session_timeout": 10})
    watch = commands.watching(folder, worker, [], None)
    stages = [
        [worker, commands.dashboard(folder, DashboardOptions(port=port, host=HOST), PriceOptions(), watch)],
        commands.imports([events], [], [farm]),
        [commands.replay(records, status, farm, since, _SPEED)],
    ]

    def ready() -> None:
        say(f"The dashboard is on http://{HOST}:{port}/ . Ctrl-C stops it all.", "bold")
        say("Half a year passes in two and a half minutes. To see its alerts as they come, run:")
        say(shlex.join([program, "alerts", "--kafka", kafka]))

    start_logging([])
    plan = Plan(folder=folder, kafka_port=kafka_port, redis_port=redis_port, stages=stages, environment=environment)
    carry_out(plan, ready)


def _empty(folder: Path) -> None:
    """Of the last replay, whose hours would make this one's late."""
    if (folder / "lock").exists():
        with locked(folder / "lock", f"The demo is already running in {folder}. Stop it, or choose another --out."):
            end_leftovers(folder / "processes")
            shutil.rmtree(folder)
