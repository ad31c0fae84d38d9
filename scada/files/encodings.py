"""Which encoding a text file has."""

import codecs
import re
from collections.abc import Callable

from scada.errors import InputError
from scada.files.sources import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SETTING = 'Save it as UTF-8, or name its code page in farm.toml: [files] encoding = "cp1250".'
# No-break space, degree, plus-minus and micro are the same byte in all European Windows code pages.
_SHARED = b"\xa0\xb0\xb1\xb5"


def encoding_of(source: Source, configured: str | None, warn: Callable[[str], None]) -> str:
    """A byte-order mark decides, then valid UTF-8, then the setting. Western European text is the one guess."""
    head = source.head(4096)
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes and high_bytes.count(0) > 0.6 * len(high_bytes):
            return name
    runs: set[bytes] = set()
    with source.open() as file:
        while block := file.read(1 << 20) + file.readline(1 << 20):
            runs.update(() if block.isascii() else re.findall(rb"[\x80-\xff]+", block))
    broken = {run for run in runs if run.decode(errors="replace").count("\ufffd") > run.count("\ufffd".encode())}
    if not broken:
        return "utf-8"
    if configured:
        return configured
    letters = {run.translate(None, _SHARED) for run in broken}
    if broken != runs or max(map(len, letters)) > 2 or set(b"".join(letters)) & set(b"\x81\x8d\x8f\x90\x9d"):
        raise InputError(f"{source.name} is not UTF-8, nor plainly Western European text. {_SETTING}")
    if any(letters):
        sample = " ".join(sorted(run.decode("cp1252") for run in letters if run)[:8])
        warn(f"{source.name} was read as Windows-1252, which gives the letters {sample}. If they are wrong: {_SETTING}")
    return "cp1252"
