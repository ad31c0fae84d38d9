"""What commands print. Results go to standard output; progress and warnings to standard error."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import msgspec
from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.table import Table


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
    cells = [["" if cell is None else _plain(str(cell)) for cell in row] for row in rows]
    # Nothing is folded in a pipe, and rich would take seconds over a large fleet's tables.
    if not (sys.stdout.isatty() or any("\n" in cell or "\t" in cell for row in cells for cell in row)):
        widths = [max(map(cell_len, column)) for column in zip(header, *cells, strict=True)]
        print("\n".join("  ".join(map(set_cell_size, row, widths)) for row in (header, *cells)))
        return
    table = Table(box=None, pad_edge=False)
    for title in header:
        table.add_column(title, overflow="fold")
    for row in cells:
        table.add_row(*row)
    _console().print(table)


def show_rows(rows: Sequence[Mapping[str, object]], columns: Sequence[str], as_json: bool) -> None:
    """For people as a table of these columns, and for programs whole."""
    if as_json:
        print(msgspec.json.encode(rows).decode())
    elif rows:
        show_table([key.replace("_", " ").capitalize() for key in columns], ([row[k] for k in columns] for row in rows))
    else:
        say("None.")


@contextmanager
def progress(title: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. In a log, a line for each tenth replaces the bar."""
    if sys.stderr.isatty():
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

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
