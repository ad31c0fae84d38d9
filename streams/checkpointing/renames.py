"""The keys of `wind.scada` that stand for one turbine, because farm.toml says that it was renamed."""

from collections.abc import Callable, Mapping

from scada.farm import Farm
from scada.messages import turbine_key


class Renames:
    """They change only between two steps, so that a step and its commit agree on which messages share a state."""

    def __init__(self, farms: Callable[[], Mapping[str, Farm]] = dict) -> None:
        self._farms = farms
        self._known: dict[bytes | None, bytes] = {}
        self.keys: dict[str, str] = {}  # from `farm/name now sent` to `farm/known name`

    def refresh(self) -> bool:
        """Returns whether they have changed."""
        keys = {
            turbine_key(name, sent): turbine_key(name, known)
            for name, farm in self._farms().items()
            for sent, known in farm.renamed.items()
        }
        if keys == self.keys:
            return False
        self.keys = keys
        self._known = {sent.encode(): known.encode() for sent, known in keys.items()}
        return True

    def known(self, key: bytes | None) -> bytes | None:
        return self._known.get(key, key)

    def is_new_name(self, key: bytes | None) -> bool:
        return key in self._known
