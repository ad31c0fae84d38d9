"""From the paths that a user names to the files inside them: folders, zip archives and gzip."""

import gzip
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

from scada.errors import InputError

_SUFFIXES = {
    ".csv",
    ".tsv",
    ".txt",
    ".tab",
    ".gz",
    ".zip",
    ".parquet",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".jsonl",
    ".ndjson",
    ".json",
}

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class Source:
    name: str
    open: Opener

    @property
    def stem(self) -> str:
        path = PurePosixPath(self.name)
        while path.suffix.lower() in _SUFFIXES:
            path = path.with_suffix("")
        return path.name

    def head(self, size: int) -> bytes:
        with self.open() as file:
            return file.read(size)


def sources(paths: Sequence[Path]) -> Iterator[Source]:
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder.")
        if not path.is_dir():
            yield from _unpacked(Source(path.as_posix(), partial(_opened, path)))
            continue
        found = sorted(p for p in path.rglob("*") if p.is_file() and _is_wanted(p.relative_to(path).as_posix()))
        if not found:
            raise InputError(f"{path} holds no file that ends in {', '.join(sorted(_SUFFIXES))}.")
        for file in found:
            yield from _unpacked(Source(file.as_posix(), partial(_opened, file)))


def _opened(path: Path) -> IO[bytes]:
    return path.open("rb")


def _is_wanted(name: str) -> bool:
    path = PurePosixPath(name)
    return path.suffix.lower() in _SUFFIXES and not any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)


def _unpacked(source: Source) -> Iterator[Source]:
    """Content decides, not the name."""
    magic = source.head(4)
    if magic[:2] == b"\x1f\x8b":
        yield Source(source.name, partial(_gunzipped, source))
        return
    if magic != b"PK\x03\x04":
        yield source
        return
    try:
        with source.open() as file, zipfile.ZipFile(file) as archive:
            members = sorted(archive.namelist())
    except zipfile.BadZipFile as error:
        raise InputError(f"{source.name} is a damaged zip archive: {error}. Copy it again.") from None
    if "[Content_Types].xml" in members or "mimetype" in members:  # a workbook
        yield source
        return
    for member in filter(_is_wanted, members):
        yield from _unpacked(Source(f"{source.name}/{member}", partial(_member, source, member)))


@contextmanager
def _gunzipped(source: Source) -> Iterator[IO[bytes]]:
    with source.open() as file, _unpacking(source), gzip.open(file) as inner:
        yield cast(IO[bytes], inner)


@contextmanager
def _member(source: Source, member: str) -> Iterator[IO[bytes]]:
    with source.open() as file, _unpacking(source), zipfile.ZipFile(file) as archive:
        if archive.getinfo(member).flag_bits & 1:
            raise InputError(f"{source.name} needs a password. Unpack it first.")
        with archive.open(member) as inner:
            yield inner


@contextmanager
def _unpacking(source: Source) -> Iterator[None]:
    try:
        yield
    except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, NotImplementedError) as error:
        raise InputError(f"{source.name} cannot be unpacked: {error}. It may be cut short; copy it again.") from None
