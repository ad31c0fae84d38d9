"""Cells as numbers, whichever marks the file uses for decimals and thousands."""

import re
import unicodedata
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scada.arrays import Floats
from scada.files.labels import Column, is_unit, same_unit
from scada.files.tables import Chunk
from scada.messages import MISSING_WORDS

_SPREADSHEET_ERROR = re.compile(
    r"#(n/?a|nv|div/0!|value!|wert!|num!|ref!|name\?|null!)|[+-]?(inf(inity)?|∞)|[-\u2013\u2014]+"
)
# Only a decimal mark can stand like this: 1,5 and 0,125 and 1234,567 and 1.234,5, but not 1,234.
_DECIMAL = r"^-?(\d*M(\d{1,2}|\d{4,})|(0|\d{4,})M\d+|\d{1,3}([O ]\d{3})+M\d+)$"
_PARTS = re.compile(r"(?P<digits>[\d.,' ]*\d\.?)(?P<exponent>e[+-]?\d+)?(?P<minus>-)?\s*(?P<unit>\D*)", re.IGNORECASE)


class Numbers:
    """Reads one table's numbers. Its first chunk shows which mark is the decimal one."""

    def __init__(self, first: Chunk) -> None:
        settings, separator = first.table.settings, first.table.sheet.separator
        self._missing = MISSING_WORDS | {word.strip().lower() for word in settings.missing}
        self._plainly_missing = pa.array(sorted({"", *settings.missing}))
        cells = pa.chunked_array([first.cells(column) for column in first.table.columns])
        patterns = {mark: _DECIMAL.replace("M", re.escape(mark)).replace("O", other) for mark, other in (".,", ",.")}
        seen = {mark for mark, pattern in patterns.items() if pc.any(pc.match_substring_regex(cells, pattern)).as_py()}
        # For "1.234" and "1,234": whether the mark is a decimal one. A mark that is absent here is in doubt.
        self._is_decimal: dict[str, bool] = {}
        if decimal := settings.decimal or (seen.pop() if len(seen) == 1 else None):
            self._is_decimal = {mark: mark == decimal for mark in ".,"}
        if decimal is None and separator != ";":
            self._is_decimal["."] = True

    def read(self, chunk: Chunk, column: Column, unit: str = "") -> Floats:
        cells = chunk.cells(column)
        cells = pc.if_else(pc.is_in(cells, self._plainly_missing), None, cells)
        if self._is_decimal.get(".") or not pc.any(pc.match_substring(cells, ".")).as_py():
            with suppress(pa.ArrowInvalid):
                values = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
                return np.where(np.isfinite(values), values, np.nan)
        distinct, parsed = cells.fill_null("").dictionary_encode(), []
        for text in distinct.dictionary.to_pylist():
            try:
                parsed.append(self._parse(text, unit))
            except ValueError as problem:
                raise chunk.error(cells.to_pylist().index(text), column, str(problem)) from None
        return np.array(parsed)[distinct.indices.to_numpy()]

    def _parse(self, cell: str, unit: str) -> float:
        text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'").strip()
        if text.lower() in self._missing or _SPREADSHEET_ERROR.fullmatch(text.lower()):
            return np.nan
        bracketed = text[:1] + text[-1:] == "()"
        negative, text = bracketed or text.startswith("-"), text[1:-1] if bracketed else re.sub(r"^[+-]", "", text)
        parts = _PARTS.fullmatch(text)
        if not parts or (parts["unit"] and not is_unit(parts["unit"])):
            raise ValueError(
                f'is not a number. If it means no reading, say so in farm.toml: [files] missing = ["{cell[:30]}"].'
            )
        if parts["unit"] and unit and not same_unit(parts["unit"], unit):
            raise ValueError(f"is not in {unit}, the unit that farm.toml gives the signal.")
        value = float(self._plain(parts["digits"], bool(parts["exponent"])) + (parts["exponent"] or ""))
        return -value if negative or parts["minus"] else value

    def _plain(self, digits: str, scientific: bool) -> str:
        if (doubtful := re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", digits)) and not scientific:
            if doubtful[1] not in self._is_decimal:
                raise ValueError(
                    'has a mark for decimals or for thousands. Set [files] decimal = "," or "." in farm.toml.'
                )
            return digits.replace(doubtful[1], "." if self._is_decimal[doubtful[1]] else "")
        number = re.fullmatch(r"(\d*|[1-9]\d{0,2}(?P<group>[.,' ])\d{3}(?:(?P=group)\d{3})*)(?:([.,])(\d*))?", digits)
        if not number or (number[3] and number[3] == number["group"]):
            raise ValueError("is not a number.")
        return re.sub(r"\D", "", number[1]) + "." + (number[4] or "0")
