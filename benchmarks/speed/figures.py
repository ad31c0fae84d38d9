"""A row of the table, and timing."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def median_seconds(*works: Callable[[], object], repeats: int = 21) -> list[float]:
    """They take turns, so that a change in the machine's pace meets all alike. A turn is a warm-up and a timed run."""
    turns = [[(work(), seconds(work))[1] for work in works] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*turns, strict=True)]
