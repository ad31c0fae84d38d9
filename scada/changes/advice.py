"""What to add to farm.toml, in words: for a terminal with the lines to paste, and for a log on one line."""

from collections.abc import Iterator, Sequence

from scada.changes.columns import NewColumn
from scada.changes.renames import Rename
from scada.drafting.farm_text import quoted, signal_lines
from scada.errors import some_of
from scada.farm import Farm
from scada.times import day_in_words

_WHERE = "to farm.toml, in the model's folder if there is a model"
_THEN = (
    "The running model goes on with the signals that it knows, the system stores a new one from then on, and the next "
    "training (`train`, or `up --retrain`) learns it."
)
_MOST_NAMED = 3


def column_lines(column: NewColumn) -> list[str]:
    lines = signal_lines(column.name, column.signal)
    return lines if column.signal.component or column.is_air else [*lines, '# component = "..."  # to monitor it']


def rename_line(rename: Rename) -> str:
    return f"{quoted(rename.sent)} = {quoted(rename.known)}"


def about_columns(columns: Sequence[NewColumn]) -> Iterator[str]:
    """Air only explains the other temperatures and is often left out on purpose, so it gets one short line."""
    if parts := [column for column in columns if not column.is_air]:
        subject = "a column that looks like a temperature" if len(parts) == 1 else "columns that look like temperatures"
        lines = (line for column in parts for line in ("", *_dated(column)))
        yield "\n".join([f"farm.toml does not list {subject}. Add these lines {_WHERE}. {_THEN}", *lines, ""])
    if air := [column for column in columns if column.is_air]:
        tables = "; ".join(_on_one_line(column) + _since(column) for column in air)
        yield f"An air temperature is not in farm.toml. To use it, add {tables}."


def about_column_in_a_log(column: NewColumn) -> str:
    return (
        f"{column.name!r}{_since(column)} looks like a temperature, and is ignored because farm.toml does not list it. "
        f"Add {_on_one_line(column)} to the farm.toml in the model's folder. {_THEN}"
    )


def about_renames(renames: Sequence[Rename], farm: Farm) -> str:
    lines = [rename_line(rename) + "  # a guess" * rename.is_guess for rename in renames]
    # TOML allows a table's heading only once.
    where, heading = (f"{_WHERE}, under [renamed]", []) if farm.renamed else (_WHERE, ["[renamed]"])
    return "\n".join([f"{_what_is_seen(renames)} add these lines {where}.", "", *heading, *lines, ""])


def about_renames_in_a_log(renames: Sequence[Rename]) -> str:
    lines = " and ".join(rename_line(rename) + " (a guess)" * rename.is_guess for rename in renames)
    return f"{_what_is_seen(renames)} add to the farm.toml in the model's folder, under [renamed]: {lines}"


def _what_is_seen(renames: Sequence[Rename]) -> str:
    if len(renames) > 1:
        new, old = (some_of(dict.fromkeys(names), _MOST_NAMED) for names in zip(*map(_names, renames), strict=True))
        return f"Turbines {new} seem to be {old} under other names. If so, and to keep their histories,"
    [rename] = renames
    if rename.since is None:
        seen = f"The model knows turbine {rename.known!r}, which the files lack, and does not know {rename.sent!r}."
    else:
        seen = f"Of turbines {rename.known!r} and {rename.sent!r}, one appears as the other vanishes, on "
        seen += f"{day_in_words(rename.since)}."
    return f"{seen} If it was renamed, and to keep its history,"


def _names(rename: Rename) -> tuple[str, str]:
    return rename.sent, rename.known


def _dated(column: NewColumn) -> list[str]:
    heading, *rest = column_lines(column)
    return [heading + (f"  # from {day_in_words(column.since)} on" if column.since else ""), *rest]


def _on_one_line(column: NewColumn) -> str:
    heading, *rest = signal_lines(column.name, column.signal)
    return f"{heading} with {', '.join(rest)}"


def _since(column: NewColumn) -> str:
    return f" (from {day_in_words(column.since)} on)" if column.since else ""
