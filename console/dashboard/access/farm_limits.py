"""The context as somebody with only some farms gets it: with nothing in it that tells of another."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TypeVar

from console.dashboard.context import Context
from streams.watching.problems import Problem, is_within

# The cause of any other problem of the whole system can quote an error, and so name any farm's turbine or file.
_OF_THE_SERVERS = ("kafka", "redis", "emptied", "disk", "start")
_WITHHELD = "An account with all farms can read the cause."
T = TypeVar("T")


def limited(context: Context, farms: Collection[str] | None) -> Context:
    if farms is None:
        return context
    return replace(
        context,
        visible=farms,
        farms=_of(farms, context.farms),
        notes=_of(farms, context.notes),
        logbooks=_of(farms, context.logbooks),
        no_production=_of(farms, context.no_production),
        intervals=_of(farms, context.intervals),
        models=[model for model in context.models if model.farm in farms],
        watched=[_told(problem) for problem in context.watched if _concerns(problem, farms)],
    )


def _of(farms: Collection[str], items: Mapping[str, T]) -> dict[str, T]:
    """`items` are by farm, or by `farm/turbine`."""
    return {key: item for key, item in items.items() if key.partition("/")[0] in farms}


def _concerns(problem: Problem, farms: Collection[str]) -> bool:
    """A followed folder is always one farm's, even while its follower has not said whose."""
    return problem.farm in farms if problem.farm else not is_within(problem.key, "folder")


def _told(problem: Problem) -> Problem:
    if problem.farm or problem.key in _OF_THE_SERVERS:
        return problem
    return replace(problem, cause=_WITHHELD, shared_cause=_WITHHELD)
