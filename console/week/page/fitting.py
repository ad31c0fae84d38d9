"""Fits a page to one sheet of paper, by giving up what matters least first.

Room is counted in lines. week.css prints every line at one height, and no paragraph longer than `lines_of` allows it,
so the count holds with any font.
"""

from collections.abc import Iterator, Sequence
from math import ceil

from rich.cells import cell_len

from console.week.page.page import Item, Page, Section
from console.week.page.words import page_of
from console.week.week import Week

# At 3.7 mm each, they fit within the margins of both A4 and US Letter.
LINES = 68
_CHARACTERS = 116  # in a line of DejaVu Sans, which is wider than the fonts of Windows and macOS
_WIDER = 0.3  # what a capital or a bold letter takes beyond a mean one
_WRAPPING = 6  # characters that are lost where a line breaks
_BADGE = 12
_INDENT = 4
_TITLE_LINES, _HEADING_LINES, _SPACE_LINES = 2, 1.5, 0.25
_MOST_CAUTIONS, _MOST_LINES = 3, 6
_KEPT_WHOLE = 3  # the first visits


def fitted_page(week: Week) -> Page:
    page = page_of(week, shortens=True)
    if len(page.cautions) > _MOST_CAUTIONS:
        more = f"And {len(page.cautions) - _MOST_CAUTIONS} more problems, which the dashboard lists."
        page.cautions = [*page.cautions[:_MOST_CAUTIONS], more]
    for section in page.sections:
        section.items, section.left_out = section.items[:LINES], section.items[LINES:]
    economies = _economies(page)
    while _height(page) > LINES and next(economies, False):
        pass
    return page


def lines_of(text: str, bold: str = "", *, indent: int = 0) -> int:
    width = cell_len(bold + text) + _WIDER * (len(bold) + sum(map(str.isupper, bold + text)))
    room = _CHARACTERS - indent
    return 1 if width <= room else min(ceil(width / (room - _WRAPPING)), _MOST_LINES)


def lead_lines(item: Item) -> int:
    text = item.brief if item.is_brief else item.text
    return lines_of(" " * _BADGE * bool(item.stage) + f": {text}", item.subject, indent=_INDENT)


def detail_lines(text: str) -> int:
    return lines_of(text, indent=_INDENT)


def _height(page: Page) -> float:
    height: float = _TITLE_LINES + lines_of("", page.headline) + _SPACE_LINES + lines_of(page.footnote)
    height += sum(map(lines_of, page.cautions))
    for section in page.sections:
        height += _HEADING_LINES + sum(
            map(lines_of, filter(None, [*section.paragraphs, section.rest, section.afterword]))
        )
        for item in section.items:
            height += lead_lines(item) + _SPACE_LINES * section.is_ranked
            height += 0 if item.is_brief else sum(map(detail_lines, item.details))
    return height


def _economies(page: Page) -> Iterator[bool]:
    """Each step saves a little room. The alarms give way from the mildest up."""
    visits = page.visits
    yield from _shorten(page.lists, 6)
    yield from _abridge([item for item in visits.items if item.stage == "watch"])
    yield from _shorten(page.lists, 3)
    yield from _abridge(visits.items[_KEPT_WHOLE:])
    yield from _shorten([visits], sum(item.stage != "watch" for item in visits.items))
    yield from _shorten(page.lists, 2)
    yield from _shorten([visits], max(sum(item.stage == "critical" for item in visits.items), _KEPT_WHOLE))
    yield from _shorten(page.lists, 1)
    yield from _abridge(visits.items[1:])
    yield from _shorten([visits], 1)
    yield from _shorten(page.lists, 0)


def _abridge(items: Sequence[Item]) -> Iterator[bool]:
    for item in reversed(items):
        item.is_brief = True
        yield True


def _shorten(sections: Sequence[Section], most: int) -> Iterator[bool]:
    """The longest first."""
    while len((longest := max(sections, key=lambda section: len(section.items))).items) > most:
        longest.left_out.insert(0, longest.items.pop())
        yield True
