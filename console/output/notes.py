"""Notes and logbook entries as JSON, with their times in ISO 8601."""

from collections.abc import Callable
from typing import Any

import msgspec

from scada.logbook.entries import Entry
from scada.logbook.words import entry_in_words
from scada.times import iso


def plain(note: msgspec.Struct, time_as: Callable[[int], str | None] = iso) -> dict[str, Any]:
    fields = msgspec.structs.asdict(note).items()
    return {key: time_as(v) if type(v) is int else v for key, v in fields if v is not msgspec.UNSET}


def plain_entry(entry: Entry, timezone: str) -> dict[str, Any]:
    return {
        **{"id": entry.id, "turbine": entry.turbine, "kind": entry.kind, "by": entry.by},
        **{"at": entry.at and iso(entry.at), "text": entry_in_words(entry, timezone), "note": plain(entry.note)},
        "withdrawn": entry.withdrawal and plain(entry.withdrawal),
    }
