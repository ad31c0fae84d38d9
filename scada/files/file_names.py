"""A turbine's name where no column has it: above the header, or in the name of its sheet, file or folder."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

from scada.errors import InputError
from scada.farm import Farm
from scada.files.labels import TURBINE_NAME
from scada.files.tables import Table

_MONTH = (
    r"(?<![^\W\d_])(jan(uary?|vier)?|feb(ruary?|rero)?|f[ée]v(rier)?|mar(ch|s|zo)?|m(ä|ae)rz?|apr(il)?|a[vb]r(il)?|ma[iy]|mayo"
    r"|jun[ei]?|junio|juin|jul[iy]?|julio|juillet|aug(ust)?|ao[uû]t|agosto|sept?(ember|embre|iembre)?|o[ck]t(ober|obre|ubre)?"
    r"|nov(ember|embre|iembre)?|de[cz](ember)?|d[ée]cembre|diciembre|enero)(?![^\W\d_])"
)
_YEAR = r"(?:19|20)\d\d"
_DAY_AND_MONTH = r"[0-3]\d[_.-]?[0-3]\d"
_CLOCK = r"([t _-]?[0-2]\d[_.h-]?[0-5]\d([_.-]?[0-5]\d)?z?)?"
_PERIODS = (
    rf"(?<![a-z\d]){_DAY_AND_MONTH}[_.-]{_YEAR}{_CLOCK}(?!\d)",
    rf"(?<!\d){_YEAR}[_.-]?[01]\d[_.-]?[0-3]\d{_CLOCK}(?!\d)",
    rf"(?<!\d){_YEAR}([_.-]?[01]\d|[ _-]?[qh][1-4]|[ _-]?(w|kw|week)[ _-]?\d\d?)(?!\d)",
    rf"({_MONTH}|(?<![a-z])[qh][1-4])[ _.,-]*{_YEAR}(?!\d)|(?<!\d){_YEAR}[ _.,-]*{_MONTH}",
    rf"(?<=[ _.-]){_MONTH}([ _.-]?\d\d)?$|^{_MONTH}$",
    r"\(\d+\)$|(?<![a-z])(copy|kopie|(part|teil|week|kw)[ _-]?\d+)(?![a-z\d])",
)
# `E2011` and `WEA 2011` are serial numbers; `Hill 2011` and `scada2011` have a year.
_SERIAL = re.compile(rf"(?<![^\W_])([a-z]{{1,3}}|([a-z]|wt|wtg|wea|wec|turbine)[ _-]){_YEAR}(?!\d)", re.IGNORECASE)
_GENERIC = re.compile(r"((data|daten|export|scada|records|values|report|log|10 ?min)[ _.-]*)+", re.IGNORECASE)


@dataclass(frozen=True)
class Origin:
    turbine: str
    # The file's name without its dates, if that is where the turbine's comes from.
    stem: str = ""

    @property
    def is_a_guess(self) -> bool:
        return bool(self.stem) and not TURBINE_NAME.fullmatch(self.turbine)


def origin_of(table: Table, farm: Farm) -> Origin:
    source = table.source
    if farm.files.turbine_pattern:
        if match := re.search(farm.files.turbine_pattern, table.name):
            return Origin(match[match.re.groups and 1])
        raise InputError(f"{table.name} has no turbine column, and its path does not match [files] turbine_pattern.")
    if farm.columns.turbine:
        table.warn(f"{table.name} has no column {farm.columns.turbine!r}, so its name stands for its turbine's.")
    stated = (re.fullmatch(r"\W*turbine(?: name)?\s*[:=]\s*(.+?)\s*", line, re.IGNORECASE) for line in table.preamble)
    if match := next(filter(None, stated), None):
        return Origin(match[1])
    folder, stem = PurePosixPath(source.name).parent.name, without_periods(source.stem)
    places = (table.name.removeprefix(source.name), source.stem, folder)
    if match := next(filter(None, map(TURBINE_NAME.search, places)), None):
        return Origin(match[0], "/".join(filter(None, [*map(without_periods, source.folders), stem])) or folder)
    # In `A1/2021/data.csv` only a folder can tell the turbines apart.
    folders = [name for name in map(without_periods, source.folders) if name and not _GENERIC.fullmatch(name)]
    if folders and (not stem or _GENERIC.fullmatch(stem)):
        return Origin(folders[-1], folders[-1])
    return Origin(stem or folder or source.stem, "/".join([*folders, stem or folder or source.stem]))


def without_periods(name: str) -> str:
    """
    >>> [without_periods(name) for name in ("Hill A1 January 2021", "E2011_20210313_0010", "Mar Azul 3 (2)")]
    ['Hill A1', 'E2011', 'Mar Azul 3']
    """
    for period in _PERIODS:
        name = re.sub(rf"[ _.-]*(?:{period})", "", name, flags=re.IGNORECASE)
    serial = _SERIAL.search(name)
    kept = name[: serial.end()] if serial and not re.search(r"\d", name[: serial.start()]) else ""
    return (kept + re.sub(rf"[ _.-]*(?<!\d){_YEAR}(?!\d)", "", name[len(kept) :])).strip(" _.-")
