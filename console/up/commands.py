"""Windwarden's own commands, as parts of `up`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from console.options.dashboard import DashboardOptions
from console.options.week import PriceOptions
from scada.errors import InputError
from streams.local.parts import PARTS_FILE
from streams.local.ports import HOST

HISTORY_FILE = "history.sqlite"
MAILED_FILE = "weekly-mail.json"


@dataclass(frozen=True, kw_only=True)
class Command:
    name: str
    arguments: Sequence[object]
    port: int | None = None  # on which it listens
    port_flag: str = "--metrics-port"  # of `up`
    host: str = HOST
    probe: str = "/healthz"  # answers 200 once it has started
    may_finish: bool = False
    must_finish: bool = False


def worker(models: Sequence[Path], port: int, options: Mapping[str, object]) -> Command:
    arguments = ["run", *(f"--model={path}" for path in models), *_flags(metrics_port=port, **options)]
    return Command(name="worker", arguments=arguments, port=port)


def renewal(models: Sequence[Path], device: str) -> Command:
    arguments = ["model", "renew", *(f"--model={path}" for path in models), *_flags(device=device)]
    return Command(name="renewal", arguments=arguments)


def watching(folder: Path, worker: Command, followers: Sequence[Command], overdue: float | None) -> list[str]:
    """The options by which the dashboard and the notifier watch the other parts."""
    return [
        *_flags(overdue=overdue, parts=folder / PARTS_FILE, worker=f"http://{HOST}:{worker.port}"),
        *(f"--follower=http://{HOST}:{follower.port}" for follower in followers),
    ]


def dashboard(folder: Path, page: DashboardOptions, costing: PriceOptions, watch: Sequence[str]) -> Command:
    arguments = ["dashboard", *page.flags(), *_flags(history=folder / HISTORY_FILE, **asdict(costing)), *watch]
    return Command(name="dashboard", arguments=arguments, port=page.port, port_flag="--port", host=page.host, probe="/")


def notifier(folder: Path, stage: str, link: str, port: int, further: Sequence[str]) -> Command:
    arguments = ["alerts", *_flags(state=folder, stage=stage, dashboard_url=link, metrics_port=port), *further]
    return Command(name="notifier", arguments=arguments, port=port, probe="/readyz")


def weekly_mail(folder: Path, when: str, link: str, costing: PriceOptions) -> Command:
    """Its receivers are in WINDWARDEN_WEEKLY_TO."""
    flags = _flags(history=folder / HISTORY_FILE, mail_at=when, mail_memory=folder / MAILED_FILE, mail_link=link)
    return Command(name="weekly-mail", arguments=["report", *flags, *_flags(**asdict(costing))])


def restore(backup: Path) -> Command:
    return Command(name="restore", arguments=["restore", "--", backup], must_finish=True)


def status_logs(files: Sequence[Path], farm_files: Sequence[Path], since: str | None) -> list[Command]:
    """They are in Kafka before a follower sends any record."""
    if not files:
        return []
    if len(farm_files) > 1:
        raise InputError("--status is for one farm. For several, use `publish --status`, or the followed folders.")
    arguments = ["publish", *_flags(farm=farm_files[0], since=since), *(f"--status={file}" for file in files)]
    return [Command(name="status-log", arguments=arguments, must_finish=True)]


def imports(events: Sequence[Path], masks: Sequence[Path], farm_files: Sequence[Path]) -> list[Command]:
    if (events or masks) and len(farm_files) > 1:
        raise InputError("--events and --masks are for one farm. For several, use `event import` and `mask import`.")
    return [
        Command(
            name=f"{kind}-import-{number}",
            arguments=[kind, "import", *_flags(farm=farm_files[0]), "--", file],
            must_finish=True,
        )
        for kind, files in (("event", events), ("mask", masks))
        for number, file in enumerate(files, 1)
    ]


def followers(folders: Mapping[Path, Path], state: Path, since: str | None, first_port: int) -> list[Command]:
    """`folders` are by the farm.toml that describes their files."""
    found = []
    for number, (farm_file, exports) in enumerate(folders.items()):
        port = first_port + number
        flags = _flags(farm=farm_file, state=state, since=since, metrics_port=port)
        name = f"follower-{number + 1}" if number else "follower"
        found.append(Command(name=name, arguments=["publish", "--follow", *flags, "--", exports], port=port))
    return found


def replay(records: Path, status: Path | None, farm_file: Path, since: str, speed: float) -> Command:
    arguments = ["publish", *_flags(farm=farm_file, status=status, since=since, speed=speed), "--", records]
    return Command(name="replay", arguments=arguments, may_finish=True)


def _flags(**options: object) -> list[str]:
    return [f"--{name.replace('_', '-')}={value}" for name, value in options.items() if value is not None]
