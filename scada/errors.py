"""The error that a user can put right."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches

Warn = Callable[[str], None]


class InputError(Exception):
    """A file, setting or service is wrong. The text names which, and the cure."""


class Conflict(InputError):
    """What a person has asked for was meant for a state of things that has changed since."""


class Doubt(InputError):
    """What a person has entered is possible, but looks like a slip. They may insist."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence offering the known name nearest to a mistyped one."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    if near := get_close_matches(name.lower(), by_lower, n=1):
        return f"Did you mean {by_lower[near[0]]!r}?"
    names = list(by_lower.values())
    return f"Known: {', '.join(names[:12]) or 'none'}{', ...' if len(names) > 12 else ''}."


def some_of(names: Iterable[str], most: int = 8) -> str:
    """
    >>> some_of("abcd", 2)
    "'a', 'b' and 2 more"
    >>> some_of(["folder/" * 100 + "T01.csv"])[-9:]
    "/T01.csv'"
    """
    names = list(names)
    # A long path is told from another by its end.
    listed = ", ".join(repr(name if len(name) <= 200 else f"{name[:60]}...{name[-130:]}") for name in names[:most])
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed


def once_each(warn: Warn) -> Warn:
    """For those who look at a file more than once."""
    told: set[str] = set()

    def tell(text: str) -> None:
        if text not in told:
            told.add(text)
            warn(text)

    return tell
