"""What commands print. Results go to standard output; progress and warnings to standard error."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from monitor.output.alerts import Alarm, Alert, SensorAlert
from monitor.output.fleet import FarmChange

_STYLES = {"normal": "green", "watch": "yellow", "warning": "bold dark_orange", "critical": "bold red"}


def _console(*, stderr: bool = False) -> Console:
    # Users' text stays text: no markup, and no wrapping that would break a line in a pipe.
    stream = sys.stderr if stderr else sys.stdout
    return Console(file=stream, markup=False, highlight=False, emoji=False, width=None if stream.isatty() else 10_000)


def _plain(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def say(text: str, style: str | None = None) -> None:
    _console().print(_plain(text), style=style, soft_wrap=True)


def warn(text: str) -> None:
    _console(stderr=True).print(f"Warning: {_plain(text)}", style="yellow", soft_wrap=True)


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=None, pad_edge=False)
    for title in header:
        table.add_column(title, overflow="fold")
    for row in rows:
        table.add_row(*("" if cell is None else _plain(str(cell)) for cell in row))
    _console().print(table)


def show_alert(alert: Alert | FarmChange) -> None:
    """Alarms, sensor alerts and farm-wide changes. The daily concentrations are for programs."""
    when = f"{alert.time:%Y-%m-%d %H:%M}"
    farm = f"{alert.farm} (simulated)" if alert.simulated and alert.farm != "simulated" else alert.farm
    if isinstance(alert, Alarm):
        say(f"{when}  {alert.stage.upper():8}  [{farm}] {alert.message} {alert.action}", _STYLES[alert.stage])
    elif isinstance(alert, FarmChange):
        say(f"{when}  FARM      [{farm}] {alert.message} Stage: {alert.stage}.", _STYLES[alert.stage])
    elif isinstance(alert, SensorAlert):
        say(f"{when}  SENSOR    [{farm}] {alert.message}", "cyan")


@contextmanager
def progress(title: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. In a log, a line for each tenth replaces the bar."""
    if sys.stderr.isatty():
        columns = TextColumn(title, markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        with Progress(*columns, console=_console(stderr=True)) as bar:
            task = bar.add_task(title, total=1.0)
            yield lambda share: bar.update(task, completed=share)
            bar.update(task, completed=1.0)
        return
    tenths = -1

    def report(share: float) -> None:
        nonlocal tenths
        if int(share * 10) > tenths:
            tenths = int(share * 10)
            print(f"{title}: {tenths * 10}%", file=sys.stderr, flush=True)

    report(0.0)
    yield report
