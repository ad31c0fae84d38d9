"""The time zone that a file states: after each time, in its column's label, or above its header."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo

from scada.files.labels import When
from scada.files.tables import Table
from scada.times import HOUR, zone_name

# Hours ahead of UTC. IST, CST and AST mean several zones, so they count only as the farm's own.
_ABBREVIATIONS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2},
    **{"eet": 2, "eest": 3, "msk": 3, "sast": 2, "jst": 9, "kst": 9, "brt": -3},
    **{"awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
AMBIGUOUS = ("ist", "cst", "ast")
# In a heading these name a region's clock, summer time included.
_REGIONS = {"cet": "Europe/Paris", "mez": "Europe/Berlin", "eet": "Europe/Athens", "wet": "Europe/Lisbon"}
_SEASONS = (datetime(2024, 1, 15), datetime(2024, 7, 15))
_STATEMENT = re.compile(
    r"(?:time ?zone|\btz|zeitzone|fuseau horaire|zona horaria|时区)\s*(?:is\b|[:=：])?\s*(?P<named>.+)"  # noqa: RUF001
    r"|\b(?:times|timestamps|dates) (?:are )?(?:given )?in (?P<told>.+)",
    re.IGNORECASE,
)
_OFFSET = re.compile(r"(?:utc|gmt) ?([+\u2212-]) ?(\d\d?)(?::?(\d\d))?(\) *\w)?|^([+-])(\d\d):?(\d\d)$", re.IGNORECASE)


def seconds_ahead(abbreviation: str, farm_zone: str) -> float | None:
    """Of a name such as `cest`."""
    hours = _ABBREVIATIONS.get(abbreviation)
    return _own_offsets(farm_zone).get(abbreviation, None if hours is None else hours * HOUR)


def zone_of(table: Table, when: When, farm_zone: str) -> tzinfo:
    """For the column's times that carry no zone themselves: the one that the file states, or else the farm's."""
    texts = (text for column in when if column for text in (column.label, *column.joined, column.unit))
    label = re.sub(r"(?<=[a-z])(?=UTC|GMT)", " ", " ".join(texts))
    if re.search(r"local|lokal|ortszeit", label, re.IGNORECASE):
        return ZoneInfo(farm_zone)
    if stated := _zone_in(label, farm_zone):
        return stated
    for found in filter(None, map(_STATEMENT.search, table.preamble)):
        text = (found["named"] or found["told"]).strip(" ,;\t.")
        if stated := _zone_in(text, farm_zone):
            return stated
        if found["named"] and not re.search(r"local|lokal|ortszeit", text, re.IGNORECASE):
            table.warn(f"{table.name} states the time zone {text[:60]!r}, which is unknown. It is read in {farm_zone}.")
    return ZoneInfo(farm_zone)


def differ(zone: tzinfo, farm_zone: str) -> bool:
    return _offsets(zone) != _offsets(ZoneInfo(farm_zone))


def _zone_in(text: str, farm_zone: str) -> tzinfo | None:
    own = _own_offsets(farm_zone)
    if (region := re.search(r"[a-z]+(/[a-z_+\d-]+){1,2}", text, re.IGNORECASE)) and (name := zone_name(region[0])):
        return ZoneInfo(name)
    if found := _OFFSET.search(text):
        sign, hours, minutes = found.group(1, 2, 3) if found[1] else found.group(5, 6, 7)
        ahead = (1 if sign == "+" else -1) * (int(hours) * HOUR + int(minutes or 0) * 60)
        # Windows names a region by its winter offset: `(UTC+01:00) Amsterdam, Berlin`.
        if found[4] and ahead == min(own.values()):
            return ZoneInfo(farm_zone)
        return timezone(timedelta(seconds=ahead)) if abs(ahead) < 15 * HOUR else None
    for word in re.findall(r"[a-z]{3,4}(?![a-z])(?<![a-z]{5})", text.lower().replace("coordinated universal", "utc")):
        if word in ("utc", "gmt"):
            return UTC
        if word.upper() not in text or (known := seconds_ahead(word, farm_zone)) is None:
            continue
        if known in own.values():
            return ZoneInfo(farm_zone)
        return ZoneInfo(_REGIONS[word]) if word in _REGIONS else timezone(timedelta(seconds=known), word.upper())
    return None


@cache
def _own_offsets(zone: str) -> dict[str, float]:
    """By their abbreviations."""
    names = (moment.replace(tzinfo=ZoneInfo(zone)).tzname() or "" for moment in _SEASONS)
    return dict(zip(map(str.lower, names), _offsets(ZoneInfo(zone)), strict=True))


def _offsets(zone: tzinfo) -> list[float]:
    return [(zone.utcoffset(moment) or timedelta()).total_seconds() for moment in _SEASONS]
