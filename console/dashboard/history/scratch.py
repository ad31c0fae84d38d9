"""A history that lasts as long as one command."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from console.dashboard.history.store import HistoryStore


@contextmanager
def scratch_history() -> Iterator[HistoryStore]:
    with (
        tempfile.TemporaryDirectory(prefix="windwarden-") as scratch,
        closing(HistoryStore(Path(scratch, "history"))) as history,
    ):
        yield history
