"""Column labels: when two spellings are the same, and the usual names of the turbine and time columns."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

TURBINE_LABELS = (
    "turbine",
    "turbine id",
    "turbine name",
    "asset id",
    "asset",
    "wtg",
    "wtg id",
    "wind turbine name",
    "station id",
    "unit id",
)
TIME_LABELS = (
    "timestamp",
    "time",
    "date time",
    "date and time",
    "datetime",
    "timestamp utc",
    "time utc",
    "start time",
    "interval start",
    "period start",
    "zeitstempel",
)
END_LABELS = ("end time", "interval end", "period end", "period ending", "timestamp end", "time end")
DATE_LABELS, CLOCK_LABELS = ("date", "day", "datum"), ("time", "time of day", "zeit", "uhrzeit")


def clean(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip(" \t\r\n\ufeff\u200b")


@lru_cache(maxsize=20_000)
def key(label: str) -> str:
    """
    >>> key(" Gen_Bear Temp ") == key("GEN-BEAR-TEMP")
    True
    """
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", label).casefold())


@lru_cache(maxsize=20_000)
def split_unit(label: str) -> tuple[str, str]:
    """
    >>> split_unit("Gear oil temperature (°C)"), split_unit("Bearing (front)")
    (('Gear oil temperature', '°C'), ('Bearing (front)', ''))
    """
    match = re.fullmatch(r"(.+?)[\s_]*[(\[]([^()\[\]]+)[)\]]", unicodedata.normalize("NFKC", label).strip())
    return (match[1], match[2].strip()) if match and is_unit(match[2]) else (label, "")


def is_unit(text: str) -> bool:
    units = r"[°º℃%].?|deg(rees)? ?[CF]?|[CFKAV]|[kM]?(W|VAr?|V)h?|rpm|Hz|m?bar|[hk]?Pa|\w{1,3}/\w{1,3}|UTC"
    return bool(re.fullmatch(units, text.strip(), re.IGNORECASE))


def same_unit(one: str, other: str) -> bool:
    plain = [
        key(unit.replace("º", "")).removeprefix("degrees").removeprefix("deg").replace("1min", "rpm")
        for unit in (one, other)
    ]
    return plain[0] == plain[1]


@dataclass(frozen=True)
class Column:
    position: int
    label: str
    unit: str = ""
    # With a header of two rows, the label joined with the cell above it and with the one below.
    joined: tuple[str, ...] = ()

    def closeness(self, name: str) -> int:
        """3 for the very label, 2 for another spelling, 1 if a unit or a second header row must be allowed for."""
        if self.label == name:
            return 3
        if key(self.label) == key(name):
            return 2
        return int(key(split_unit(name)[0]) in {key(split_unit(label)[0]) for label in (self.label, *self.joined)})
