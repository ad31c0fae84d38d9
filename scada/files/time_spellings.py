"""The ways in which databases and programming languages print a time, brought to one pattern. All is in lower case."""

import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

REGION = r"[a-z]+(?:/[a-z_-]+){1,2}(?:[+-]?\d\d?)?"
_PATTERN = (
    r"^(?P<a>\d{1,4})[-/. ]+(?P<b>\d{1,2}|[a-zäéû]{3,10})[-/., ]+(?P<c>\d{1,4})\.?"
    r"(?:[t ,_]+(?P<hour>\d{1,2})[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:\.\d+)?))? *(?P<half>[ap]m)?)?"
    rf" *(?P<zone>z|ut|[a-z]{{3,4}}|{REGION}(?: [a-z]{{3,4}})?)?"
    r"(?: ?(?P<sign>[+-])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?$"
)
# Applied in this order to each cell that does not fit the pattern as it stands.
_REWRITES = (
    (r"^(?:\\?/|new )date\((\d+)(?:[+-]\d{4})?\)(?:\\?/)?$", r"\1"),  # .NET's /Date(…+0100)/ counts in UTC, always
    (r"""^[a-z{ (]*['"](\d[^'"]+)['"].*$""", r"\1"),  # ISODate("…"), Timestamp('…'), {ts '…'}
    (r"^(?:l?dtl?|date_and_time)#", ""),  # a controller's DT#2017-08-01-10:20:00
    (r" m=[+-][\d.]+$", ""),  # Go's monotonic clock
    (r"\s+(?:(?:at|@) )?", " "),
    (r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", ""),
    (r"(\d)(?:st|nd|rd|th)\b", r"\1"),
    (r"([ap])\. ?m\.", r"\1m"),
    (r"^([a-z]{3} \d\d?) (\d\d?:\d\d.*) (\d{4})$", r"\1 \3 \2"),  # C and Java: Aug 1 10:20:00 CEST 2017
    (r"^([a-z]{3} \d\d?) (\d\d?:\d\d\S*) (\d{4}) ", r"\1 \3 \2 "),  # PostgreSQL's own style, git: … 10:20:00 2017 +0200
    (r"^([a-z]{3,9})\.?[ -](\d{1,2})(?:,? |-)", r"\2 \1 "),  # Aug 1, 2017
    (r"^(\d\d?)([a-z]{3})(\d\d)", r"\1 \2 \3"),  # SAS: 01AUG2017:10:20:00
    (r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[t _-]?([0-2]\d)([0-5]\d)([0-5]\d)(\d{3})(z?)$", r"\1-\2-\3 \4:\5:\6.\7\8"),
    (r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[t _-]?([0-2]\d)([0-5]\d)([0-5]\d)(\D|$)", r"\1-\2-\3 \4:\5:\6\7"),
    (r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[t _-]?([0-2]\d)([0-5]\d)(\D|$)", r"\1-\2-\3 \4:\5\6"),  # 201708011020
    (r"^((?:19|20)\d\d)([01]\d)([0-3]\d)([t _]|$)", r"\1-\2-\3\4"),  # Wonderware: 20170801 10:20:00
    (r":(z?)$", r"\1"),
    (r"^(\d{4})年(\d+)月(\d+)日 *", r"\1-\2-\3 "),
    (r"^(\d+[-/ ]\w+[-/ ]\d+)[-:](\d\d[:.]\d\d[:.]\d\d)", r"\1 \2"),  # Db2: 2017-08-01-10.20.00
    (r"([ t]\d\d?[:.]\d\d[:.]\d\d)[,:](\d+)", r"\1.\2"),
    # An offset settles the time, whatever name follows: +02:00[Europe/Paris], +0200 CEST, GMT+0200 (Central …).
    (rf"(\d[:.]\d\d[\d. apmgtuc]*(?:z|[+-]\d\d(?::?\d\d)?))(?: ?[a-z]{{3,5}}| [+-]\d+| {REGION}| ?[(\[].*)$", r"\1"),
    (rf" ?[(\[]([a-z]{{3,4}}[+\d:-]*|{REGION})[)\]]$", r" \1"),
)
# How each month's name begins in English, German, French and Spanish.
_MONTHS = (
    *("jan ene jän", "feb fév fev", "mar mär mrz", "apr avr abr", "may mai", "jun juin"),
    *("jul juil", "aug aoû aou ago", "sep", "oct okt", "nov", "dec dez déc dic"),
)


def in_parts(cells: pa.Array) -> tuple[pa.StructArray, pa.Array]:
    """The parts of each time, or null for a cell that has none; and the cells as they were rewritten."""
    if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        # Older releases of pyarrow leave an accent apart from its letter when they normalise.
        cells = pa.array([text and unicodedata.normalize("NFKC", text) for text in cells.to_pylist()], cells.type)
    cells = pc.utf8_lower(cells)
    found = pc.extract_regex(cells, _PATTERN)
    unfit = pc.and_(found.is_null(), pc.not_equal(cells, ""))
    if not pc.any(unfit).as_py():
        return found, cells
    rewritten = cells.filter(unfit)
    for pattern, replacement in _REWRITES:
        rewritten = pc.replace_substring_regex(rewritten, pattern, replacement)
    cells = pc.replace_with_mask(cells, unfit, rewritten)
    return pc.extract_regex(cells, _PATTERN), cells


def month_named(name: str) -> int | None:
    """
    >>> [month_named(name) for name in ("march", "okt", "juillet", "12")]
    [3, 10, 7, None]
    """
    return next((month for month, starts in enumerate(_MONTHS, 1) if name.startswith(tuple(starts.split()))), None)
