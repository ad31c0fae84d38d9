"""A page as plain text, and as one HTML file that needs nothing else."""

from collections.abc import Iterator, Sequence

from console.pages.rendering import render
from console.week.page.fitting import detail_lines, fitted_page, lead_lines, lines_of
from console.week.page.page import Item, Page
from console.week.week import Week
from streams.notifying.notices import link_to


def as_lines(page: Page) -> Iterator[tuple[str, bool]]:
    """Each line, and whether it is a heading."""
    yield page.title, True
    yield from ((text, False) for text in (page.headline, *page.cautions))
    for section in page.sections:
        yield from (("", False), (section.title, True))
        yield from ((text, False) for text in section.paragraphs)
        for rank, item in enumerate(section.items, 1):
            mark = f"{rank}." if section.is_ranked else "-"
            stage = f", {item.stage.upper()}" if item.stage else ""
            yield f"{mark} {item.subject}{stage}: {item.brief if item.is_brief else item.text}", False
            yield from ((f"{' ' * len(mark)} {text}", False) for text in item.details if not item.is_brief)
        yield from ((text, False) for text in (section.rest, section.afterword) if text)
    yield from (("", False), (page.footnote, False))


def as_html(weeks: Sequence[Week], dashboard: str | None = None) -> str:
    """A sheet for each farm. With the address of the `dashboard`, turbines link to it."""

    def link(page: Page, item: Item) -> str | None:
        if dashboard is None or item.turbine is None:
            return None
        where = {"farm": page.farm, "turbine": item.turbine} | ({"component": item.component} if item.component else {})
        return link_to(dashboard, **where)

    room = {"lines_of": lines_of, "lead_lines": lead_lines, "detail_lines": detail_lines}
    return "".join(render("week.html", pages=list(map(fitted_page, weeks)), link=link, **room))
