"""What a page consists of. The terminal, the file, the dashboard and the mail all show this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date

from monitor.output.alerts import Stage


@dataclass(kw_only=True)
class Item:
    """One entry of a list. Where room is short, its `brief` stands in for its `text` and `details`."""

    subject: str
    text: str
    details: Sequence[str] = ()
    brief: str = ""
    stage: Stage | None = None
    is_set_aside: bool = False
    turbine: str | None = None  # with `component`, what the dashboard links it to
    component: str | None = None
    group: str = ""  # under which it is counted if there is no room for it
    is_brief: bool = False


@dataclass(kw_only=True)
class Section:
    title: str
    paragraphs: Sequence[str] = ()
    items: list[Item] = field(default_factory=list)
    afterword: str = ""
    is_ranked: bool = False
    left_out: list[Item] = field(default_factory=list)  # for want of room
    sum_up: Callable[[Sequence[Item]], str] = lambda items: f"And {len(items)} more."

    @property
    def rest(self) -> str:
        return self.sum_up(self.left_out) if self.left_out else ""


@dataclass(kw_only=True)
class Page:
    farm: str
    title: str
    headline: str
    cautions: Sequence[str]
    visits: Section
    lists: Sequence[Section]  # the further ones
    footnote: str
    earlier: date | None
    later: date | None

    @property
    def sections(self) -> list[Section]:
        return [self.visits, *self.lists]
