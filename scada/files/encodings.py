"""A text file of any encoding as UTF-8."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from functools import cached_property

import pyarrow as pa

from scada.errors import InputError, Warn
from scada.files import limits
from scada.files.sources import Source
from scada.vocabulary.words import words_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SETTING = 'Save it as UTF-8, or name its code page in farm.toml: [files] encoding = "cp1250".'
# No-break space, degree, plus-minus and micro are the same byte in all European Windows code pages.
_SHARED = b"\xa0\xb0\xb1\xb5"
# Up to this share of the lines with bytes that make no sense is damage, not another code page.
_DAMAGED_SHARE = 0.01
_HEAD_BYTES = 1 << 16
_WORDS_OF_ANY_EXPORT = {"temperature", "time", "power", "wind", "turbine", "remark"}
_DAMAGED_LINE = re.compile(r"[\udc80-\udcff][^\r\n]*")
_LINE_END = re.compile(rb"[\r\n]")


class Text:
    """A byte-order mark decides, then valid UTF-8, then the setting. Western European and Chinese are guessed."""

    def __init__(self, source: Source, configured: str | None, warn: Warn) -> None:
        self.name, self._source, self._configured, self._warn = source.name, source, configured, warn
        self._head = source.head(_HEAD_BYTES)
        self._wide = _wide_encoding(self._head[:4096])
        self._marked = self._head.startswith(codecs.BOM_UTF8)
        # It may well be one long line, and has a limit of its own.
        self.is_json_array = bool(re.match(r"\s*\[\s*\{", self._head.decode(self._wide or "utf-8-sig", "replace")))

    def blocks(self, first_bytes: int, later_bytes: int) -> Iterator[bytes]:
        """Whole lines. Blocks grow from about `first_bytes` to `later_bytes`."""
        with self._source.open() as file:
            try:
                if self._wide:
                    text = io.TextIOWrapper(file, self._wide, newline="")
                    yield from self._whole_lines(lambda size: text.read(size).encode(), first_bytes, later_bytes)
                else:
                    file.read(len(codecs.BOM_UTF8) * self._marked)
                    yield from map(self._as_utf_8, self._whole_lines(file.read, first_bytes, later_bytes))
            except UnicodeError as error:
                raise InputError(f"{self.name} is not valid text: {error}. Save it as UTF-8.") from None

    def _whole_lines(self, read: Callable[[int], bytes], size: int, later_size: int) -> Iterator[bytes]:
        check = limits.check_json_array if self.is_json_array else limits.check_line
        rest = bytearray()
        while more := read(size):
            # A carriage return at the very end may be half of a line's end.
            end = more.rfind(b"\n") + 1 or more.rfind(b"\r", 0, -1) + 1
            first_end = _LINE_END.search(more) if end else None
            check(self.name, len(rest) + (first_end.start() if first_end else len(more)))
            if end:
                yield b"".join([rest, memoryview(more)[:end]])
                rest.clear()
            rest += memoryview(more)[end:]
            size = min(8 * size, later_size)
        if rest:
            yield bytes(rest)

    def _raw_blocks(self) -> Iterator[bytes]:
        with self._source.open() as file:
            yield from self._whole_lines(file.read, limits.MEGABYTE, limits.MEGABYTE)

    def _as_utf_8(self, block: bytes) -> bytes:
        """Only a block that is neither ASCII nor plainly UTF-8 costs a look through the whole file."""
        if block.isascii() or (not self._configured and _is_utf_8(block)):
            return block
        return block.decode(self._encoding, "replace" if self._encoding == "utf-8" else "strict").encode()

    @cached_property
    def _encoding(self) -> str:
        runs: set[bytes] = set()
        damaged = 0
        # The quick pass comes first, and finds a file that is over a limit.
        lines = sum(block.count(b"\n") for block in self._raw_blocks())
        for block in self._raw_blocks():
            if not block.isascii():
                runs.update(re.findall(rb"[\x80-\xff]+", block))
                damaged += len(_DAMAGED_LINE.findall(block.decode(errors="surrogateescape")))
        broken = {run for run in runs if not _is_utf_8(run)}
        if not broken:
            return "utf-8"
        if self._configured and not self._marked:
            return self._configured
        if self._is_chinese():
            self._warn(f"{self.name} was read as Chinese, in GB 18030. If that is wrong: {_SETTING}")
            return "gb18030"
        letters = {run.translate(None, _SHARED) for run in broken}
        if broken == runs and max(map(len, letters)) <= 2 and not set(b"".join(letters)) & set(b"\x81\x8d\x8f\x90\x9d"):
            if sample := " ".join(sorted(run.decode("cp1252") for run in letters if run)[:8]):
                self._warn(
                    f"{self.name} was read as Windows-1252, which gives the letters {sample}. "
                    f"If they are wrong: {_SETTING}"
                )
            return "cp1252"
        if damaged <= _DAMAGED_SHARE * lines and _is_utf_8(self._head.splitlines()[0]):
            self._warn(f"{self.name} has bytes that are no text in {damaged} lines. If it is not damaged: {_SETTING}")
            return "utf-8"
        raise InputError(f"{self.name} is not UTF-8, nor plainly Western European text. {_SETTING}")

    def _is_chinese(self) -> bool:
        runs = re.findall(r"[\u4e00-\u9fff]+", self._head[:4096].decode("gb18030", "replace"))
        return len({word for run in runs for word in words_of(run)} & _WORDS_OF_ANY_EXPORT) > 1


def _wide_encoding(head: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes and high_bytes.count(0) > 0.6 * len(high_bytes):
            return name
    return None


def _is_utf_8(raw: bytes) -> bool:
    """pyarrow only looks, where Python would build the whole text."""
    offsets = pa.array([0, len(raw)], pa.int64()).buffers()[1]
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, pa.py_buffer(raw)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True
