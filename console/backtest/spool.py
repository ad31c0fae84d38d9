"""A farm's hours and results wait on disk between rounds, so that memory does not grow with the turbines."""

import pickle
import tempfile
from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any


class Spool(AbstractContextManager["Spool"]):
    """A `Shelf`. Its file has no name, and only this process reads what it has pickled."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._end = 0
        self._offsets: dict[Hashable, array[int]] = defaultdict(lambda: array("q"))

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def put(self, key: Hashable, item: Any) -> None:
        self._offsets[key].append(self._end)
        self._file.seek(self._end)
        self._end += self._file.write(pickle.dumps(item, pickle.HIGHEST_PROTOCOL))

    def take(self, key: Hashable) -> Iterator[Any]:
        return map(self._at, self._offsets.pop(key, ()))

    def first(self, key: Hashable) -> Any:
        """It stays."""
        return self._at(self._offsets[key][0])

    def _at(self, offset: int) -> Any:
        self._file.seek(offset)
        return pickle.load(self._file)
