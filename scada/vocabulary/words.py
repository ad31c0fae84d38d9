"""A label as plain words."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

# Between the parts of a German compound.
_LINKS = ("s", "n", "en")
# A word this long is no accident inside a longer one that is otherwise unknown.
_UNMISTAKABLE_LETTERS = 7
_LONGEST_PHRASE = 3
_LONGEST_TOKEN = 60


def data_in(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(name).read_text(encoding="utf-8"))


@lru_cache(maxsize=20_000)
def words_of(label: str) -> tuple[str, ...]:
    """In the label's order. What the vocabulary lacks stays as it is, in lower case.

    >>> words_of("Gen_Bear2_Temp"), words_of("Getriebeöltemperatur")
    (('generator', 'bearing', '2', 'temperature'), ('gearbox', 'oil', 'temperature'))
    """
    return tuple(word for spelling in spellings_of(label) for word in _spellings().get(spelling, [spelling]))


def spellings_of(label: str) -> Iterator[str]:
    """Its words as it spells them, once makers' codes are written out and compounds are taken apart."""
    for code, plain in _codes():
        label = code.sub(plain, label)
    return _spellings_in(tokens_of(label))


def tokens_of(text: str) -> list[str]:
    """Its runs of letters and of digits, in lower case and without accents. A capital begins a new one."""
    spaced = re.sub(r"(?<=[a-zà-ÿ])(?=[A-ZÀ-Þ])|(?<=[A-Z])(?=[A-Z][a-z])", " ", text)
    return re.findall(r"[a-z]+|\d+|[^\W\da-z_]+", _folded(spaced))


def is_known(word: str) -> bool:
    return word in _spellings()


def _folded(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", text.replace("Ø", " ").replace("ø", " ")).casefold()
    return "".join(char for char in decomposed if not unicodedata.combining(char))


def _spellings_in(tokens: list[str]) -> Iterator[str]:
    at = 0
    while at < len(tokens):
        phrases = (tokens[at : at + length] for length in range(_LONGEST_PHRASE, 0, -1))
        phrase = next((phrase for phrase in phrases if is_known("_".join(phrase))), None)
        yield from ["_".join(phrase)] if phrase else _taken_apart(tokens[at])
        at += len(phrase) if phrase else 1


def _taken_apart(token: str) -> list[str]:
    if len(token) > _LONGEST_TOKEN:
        return [token]
    if not token.isascii():
        return _with_gaps(token, shortest=1)
    without_umlauts = re.sub(r"([aou])e", r"\1", token)
    if token[0] == "t" and not _wholly(token) and len(rest := _wholly(token[1:]) or []) > 1:  # TGBXOIL
        return ["temperature", *rest]
    return _wholly(token) or _wholly(without_umlauts) or _with_gaps(token, shortest=_UNMISTAKABLE_LETTERS)


@lru_cache(maxsize=20_000)
def _wholly(token: str) -> list[str] | None:
    """The fewest known words that make up all of it."""
    if is_known(token):
        return [token]
    ways = []
    for cut in range(2, len(token) - 1):
        head, tail = token[:cut], token[cut:]
        if not _may_be_a_part(head):
            continue
        rests = [tail, *(tail.removeprefix(link) for link in _LINKS if len(head) > 4)]
        ways += [[head, *rest] for rest in map(_wholly, rests) if rest and _may_be_a_part(rest[-1])]
    return min(ways, key=len, default=None)


def _may_be_a_part(spelling: str) -> bool:
    return is_known(spelling) and (len(spelling) > 2 or spelling in ("ol", "de", "hs"))


def _with_gaps(token: str, shortest: int) -> list[str]:
    """The longest known word in it, and what stands on either side."""
    for length in range(len(token), shortest - 1, -1):
        for first in range(len(token) - length + 1):
            if is_known(word := token[first : first + length]):
                before, after = token[:first], token[first + length :]
                return [*(_taken_apart(before) if before else []), word, *(_taken_apart(after) if after else [])]
    return [token]


@cache
def _spellings() -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for word, others in data_in("words.toml").items():
        for spelling in dict.fromkeys([word, *map(_folded, others.split())]):
            found.setdefault(spelling, []).append(word)
    return found


@cache
def _codes() -> list[tuple[re.Pattern[str], str]]:
    makers = data_in("makers.toml").values()
    return [(re.compile(code, re.IGNORECASE), plain) for codes in makers for code, plain in codes.items()]
