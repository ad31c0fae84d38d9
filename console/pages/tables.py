"""A table in words, which a command prints and a page shows alike."""

from msgspec import Struct


class Table(Struct):
    title: str
    header: list[str]
    rows: list[list[str]]
