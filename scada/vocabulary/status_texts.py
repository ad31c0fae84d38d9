"""What a status text says, by the vocabulary. That is a guess, which `[status]` in farm.toml overrules."""

import re
from collections.abc import Set
from functools import cache, lru_cache

import msgspec
from msgspec import Struct

from scada.status.entries import STOP_CATEGORIES, Category
from scada.vocabulary.words import data_in, tokens_of, words_of

# A controller's text is one line. What goes beyond this is somebody's comment.
_LONGEST_TEXT = 300


class _Rule(Struct, frozen=True, forbid_unknown_fields=True):
    words: str
    unless: str = ""
    category: Category = "unknown"
    component: str | None = None

    def fits(self, words: Set[str]) -> bool:
        return all(word in words for word in self.words.split()) and words.isdisjoint(self.unless.split())


class OwnCategory(Struct, frozen=True, forbid_unknown_fields=True):
    """What a log's own word for an entry means."""

    names: str
    category: Category
    allows: str = ""
    yields_to: str = ""

    def given(self, by_text: Category) -> Category:
        """The entry's category, where its text alone would give `by_text`."""
        allowed = self.allows.split()
        if by_text in allowed:
            return by_text
        return "warning" if by_text in STOP_CATEGORIES and "warning" in allowed else self.category


class _Rules(Struct, frozen=True, forbid_unknown_fields=True):
    categories: list[_Rule]
    components: list[_Rule]
    own: list[OwnCategory]
    makers: dict[str, dict[str, Category]]


def plain_text(text: str) -> str:
    """
    >>> plain_text("Getriebeöl-Temp. zu hoch: 81°C"), plain_text("YawSpeedFault")
    ('getriebeol temp zu hoch c', 'yaw speed fault')
    """
    return " ".join(token for token in tokens_of(text[:_LONGEST_TEXT]) if not token.isdecimal())


@lru_cache(maxsize=20_000)
def category_in(text: str) -> Category:
    """
    >>> category_in("Netzausfall"), category_in("No fault"), category_in("Lorem ipsum")
    ('grid', 'running', 'unknown')
    """
    plain = plain_text(text)
    for texts in _rules().makers.values():
        for pattern, category in texts.items():
            if re.match(pattern, plain):
                return category
    words = _status_words(plain)
    return next((rule.category for rule in _rules().categories if rule.fits(words)), "unknown")


@lru_cache(maxsize=20_000)
def part_in(text: str) -> str | None:
    """The component that a text names, as `init` would name it.

    >>> part_in("Thermoerror Int.Gen.Fan"), part_in("Rotor overspeed")
    ('generator', None)
    """
    words = _status_words(plain_text(text)) | set(words_of(text[:_LONGEST_TEXT]))
    return next((rule.component for rule in _rules().components if rule.fits(words)), None)


@lru_cache(maxsize=20_000)
def tells_of_cooling(text: str) -> bool:
    return "fan" in _status_words(plain_text(text))


@lru_cache(maxsize=2000)
def own_category_named(name: str) -> OwnCategory | None:
    return next((own for own in _rules().own if says(name, own.names)), None)


@lru_cache(maxsize=50_000)
def says(label: str, spellings: str) -> bool:
    """Whether it has one of these spellings, which are written as in status_words.toml."""
    return any(map(_pattern(spellings).search, _spellings_of(plain_text(label))))


@lru_cache(maxsize=2000)
def _status_words(plain: str) -> frozenset[str]:
    """A phrase that says that all is well is not also read word by word: `no fault` is no fault."""
    patterns = _patterns()
    rest = patterns["runs"].sub("~", plain)
    spelled = _spellings_of(rest)
    found = frozenset(word for word, pattern in patterns.items() if any(map(pattern.search, spelled)))
    return found if rest == plain else found | {"runs"}


def _spellings_of(plain: str) -> set[str]:
    """`oe` may stand for `ö`."""
    return {plain, re.sub(r"([aou])e", r"\1", plain)}


@cache
def _pattern(spellings: str) -> re.Pattern[str]:
    latin = "|".join(own for own in spellings.split() if own.isascii()).replace("_", " ").replace("*", "[a-z]*")
    chinese = [own for own in spellings.split() if not own.isascii()]
    return re.compile("|".join([rf"(?<![a-z])(?:{latin})(?![a-z])", *chinese]))


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    return {word: _pattern(spellings) for word, spellings in data_in("status_words.toml").items()}


@cache
def _rules() -> _Rules:
    return msgspec.convert(data_in("status_meanings.toml"), _Rules)
