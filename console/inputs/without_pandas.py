"""pyarrow imports pandas if it can, only to see that a list is no Series. That takes as long as 100,000 records."""

import sys
from importlib.abc import MetaPathFinder


class _NoPandas(MetaPathFinder):
    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("This command does without pandas.", name=name)


def do_without_pandas() -> None:
    """For the rest of the process."""
    if "pandas" not in sys.modules:
        sys.meta_path.insert(0, _NoPandas())
