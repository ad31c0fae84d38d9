"""What an entry means: by `[status]` in farm.toml, else by the log's own category, else by the vocabulary."""

import re
from functools import lru_cache

from scada.farm import Farm, StatusMeaning
from scada.status.entries import STOP_CATEGORIES, Category, StatusEntry
from scada.vocabulary.status_texts import category_in, own_category_named, part_in, plain_text

# In place of the log's own category, on a row which says that an earlier entry is over.
GONE = "gone"
_NUMBERS = re.compile(r"(?:\s*(?:\dx[\da-fA-F]+|[-+]?\d+(?:[.,]\d+)*))+\s*")


def entry_of(
    farm: Farm, turbine: str, time: int, text: str, *, end: int | None = None, code: str = "", own_category: str = ""
) -> StatusEntry:
    category, component = meaning_of(farm, text, code, own_category)
    return StatusEntry(farm.known_as(turbine), time, text, category, end, code, component)


def kind_of(text: str) -> str:
    """Texts that differ only in their numbers are one kind.

    >>> kind_of("Oil hot: 81.5°C"), kind_of("Oil hot:-102°C")
    ('Oil hot: # °C', 'Oil hot: # °C')
    """
    return " ".join(_NUMBERS.sub(" # ", text).split())


def meaning_of(farm: Farm, text: str, code: str = "", own_category: str = "") -> tuple[Category, str | None]:
    """The category and the component."""
    kind = kind_of(text)
    category = category_in(kind) if kind else "routine"
    if kind and (own := own_category_named(own_category)):
        category = own.given(category)
    stated = _stated(farm, text, code)
    category = stated.category or category
    if own_category == GONE:
        category = "running" if category in STOP_CATEGORIES else "routine"
    if category in ("routine", "running"):
        return category, None
    return category, part_in(kind) if stated.component is None else stated.component or None


def _stated(farm: Farm, text: str, code: str) -> StatusMeaning:
    """By the entry's code, else by its very text, else by the longest key whose words the text has."""
    if not farm.status:
        return StatusMeaning()
    stated = farm.status.get(code) or farm.status.get(text)
    if stated is None:
        words = _words(kind_of(text))
        fitting = (key for key in farm.status if _words(key).strip() and _words(key) in words)
        stated = farm.status.get(max(fitting, key=lambda key: len(_words(key)), default=""), StatusMeaning())
    return stated if isinstance(stated, StatusMeaning) else StatusMeaning(stated)


@lru_cache(maxsize=20_000)
def _words(text: str) -> str:
    """With a space on either side of each word, so that one is never found inside another. Chinese has no spaces."""
    return re.sub(r"[a-z]+|\S", r" \g<0> ", plain_text(kind_of(text).lower())).replace("   ", "  ")
