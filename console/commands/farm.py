"""`init`: from a farm's files to its `farm.toml`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from console.options import Files
from console.terminal import say, warn
from scada.errors import InputError


def init(
    files: Files,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write.")] = Path("farm.toml"),
    name: Annotated[str | None, typer.Option(help="The farm's name; by default that of the files' folder.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
) -> None:
    """Write a farm.toml for these files, guessing what each column measures."""
    from scada.draft import draft_farm
    from scada.farm import Columns, parse_farm
    from scada.files.tables import TIME_COLUMNS, TURBINE_COLUMNS, find_column, read_table
    from scada.recognition import recognise

    if out.exists() and not force:
        raise InputError(f"{out} exists, and may hold your edits. Choose another --out, or add --force.")
    table = read_table(files[0])
    columns = Columns(find_column(table, TURBINE_COLUMNS, files[0]), find_column(table, TIME_COLUMNS, files[0]))
    placed = {column: recognise(column) for column in table.columns if column not in (columns.turbine, columns.time)}
    text = draft_farm(name or files[0].resolve().parent.name or "farm", columns, placed)
    out.write_text(text, encoding="utf-8")
    if not any(signal and signal.component for signal in placed.values()):
        warn(f"No column was recognised as a component's temperature. Name the components in {out}.")
        return
    farm = parse_farm(text, str(out))
    owned = Counter(signal.component for signal in farm.signals.values() if signal.component)
    say(f"Wrote {out} for farm {farm.name!r}.")
    say("Monitored: " + ", ".join(f"{component} ({count})" for component, count in owned.items()))
    say(f"Context: {len(farm.signals) - owned.total()} signals. Not placed: {len(placed) - len(farm.signals)} columns.")
