"""A column's name written out, as a label for people."""

import re
from functools import cache
from itertools import pairwise, takewhile

import msgspec
from msgspec import Struct

from scada.vocabulary.units import is_unit
from scada.vocabulary.words import data_in, spellings_of, tokens_of

# A name with two of these says where on one of them the sensor is, and a label would have to guess on which.
_MACHINES = {"gearbox", "generator", "transformer"}
# A shorter word is taken for an abbreviation, unless the label has it too.
_READABLE_LETTERS = 4


class _Wording(Struct, frozen=True, forbid_unknown_fields=True):
    silent: str
    quantities: list[str]
    lettered: list[str]
    words: dict[str, str]


def written_out(name: str, *, is_temperature: bool) -> str:
    """`name` is without its unit in brackets. Empty if a part of it is not understood, or if it is plain as it stands.

    >>> [written_out(name, is_temperature=True) for name in ("Temp_GenBrg_NDE", "GenBrg_Xq_Temp", "Gear oil temp")]
    ['Generator bearing non-drive-end temperature', '', '']
    """
    words = _words_in(_without_unit(name))
    if not words or (len(_MACHINES.intersection(words)) > 1 and "side" not in words):
        return ""
    text = " ".join(_with_the_quantity_last(words, is_temperature=is_temperature))
    # `Speed` and `2 oil temperature` do not say of what.
    if text in _wording().quantities or text[0].isdecimal() or _is_plain(name, text):
        return ""
    return text[0].upper() + text[1:]


def _without_unit(name: str) -> str:
    rest, _, last = re.sub(r"(?i)[ _]deg_(?=[cf]$)", "_deg", name).rpartition("_")
    return rest if rest and len(last) > 1 and is_unit(last) else name


def _words_in(name: str) -> list[str] | None:
    """In the name's order, and twice only to name a side. None if a part of it is not understood."""
    words: list[str] = []
    for spelling, following in pairwise([*spellings_of(name), ""]):
        if spelling.isdecimal():
            # The letter and the number of `L1` or `U2` belong together.
            words.append(words.pop() + spelling if words and re.fullmatch("[A-Z]", words[-1]) else spelling)
        elif re.fullmatch("[a-z]", spelling) and _takes_a_letter(words):
            words.append(spelling.upper())
        elif spelling in _spellings():
            words += [word for word in _spellings()[spelling] if word not in words or following == "side"]
        else:
            return None
    return words


def _takes_a_letter(words: list[str]) -> bool:
    named = [word for word in words if not word.isdecimal()]
    return bool(named) and named[-1] in _wording().lettered


def _with_the_quantity_last(words: list[str], *, is_temperature: bool) -> list[str]:
    """Only the sensor's own number or letter follows it, as in `Stator temperature 2`."""
    quantity = "temperature" if is_temperature else next((w for w in words if w in _wording().quantities), None)
    if quantity is None:
        return words
    if quantity not in words:
        return [*words, quantity]
    before, after = words[: words.index(quantity)], words[words.index(quantity) + 1 :]
    own = list(takewhile(re.compile(r"[A-Z]?\d*").fullmatch, after))
    return [*before, *after[len(own) :], quantity, *own]


def _is_plain(name: str, label: str) -> bool:
    """Whether it is words with spaces between them, and none that a reader must guess."""
    readable = (len(token) >= _READABLE_LETTERS or token in tokens_of(label) for token in tokens_of(name))
    return not re.search(r"_|[a-z.][A-Z]", name) and (" " in name or " " not in label) and all(readable)


@cache
def _wording() -> _Wording:
    return msgspec.convert(data_in("label_words.toml"), _Wording)


@cache
def _spellings() -> dict[str, list[str]]:
    found: dict[str, list[str]] = {spelling: [] for spelling in _wording().silent.split()}
    for words, others in _wording().words.items():
        found |= dict.fromkeys([words, *others.split()], words.split())
    return found
