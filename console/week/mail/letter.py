"""A farm's week as a message: its text for every receiver, and for e-mail the printable page beside it."""

import re

from console.week.page.fitting import fitted_page
from console.week.page.forms import as_html, as_lines
from console.week.period import local_date
from console.week.week import Week
from streams.notifying.notices import link_to
from streams.notifying.receivers import Attachment
from streams.notifying.wording import TITLE_CHARACTERS, Message, Space, cut

_MORE = "The dashboard has the rest:"


def message_of(week: Week, dashboard: str, space: Space) -> Message:
    """A service that takes only short texts gets the first lines, which hold the worst."""
    page = fitted_page(week)
    link = link_to(dashboard, view="week", farm=week.farm)
    lines = [text for text, _ in as_lines(page)]
    body = "\n".join([*lines, link])
    while len(lines) > 2 and space.size(body, [link]) > space.room:
        lines.pop()
        body = "\n".join([*lines, f"{_MORE} {link}"])
    title = f"The week at {cut(week.farm, 40)}{' (simulated)' * week.simulated}: {page.headline.partition('. ')[0]}"
    # A weekly mail is no alarm, so no service is to colour it as one.
    return Message(cut(title.rstrip("."), TITLE_CHARACTERS), body, "watch", [link])


def attachment_of(week: Week, dashboard: str) -> Attachment:
    farm = re.sub(r"[^A-Za-z0-9]+", "-", week.farm)[:40].strip("-") or "farm"
    day = local_date(week.until.timestamp() - 1, week.timezone)
    return Attachment(f"week-{farm}-{day}.html", "text/html", as_html([week], dashboard).encode())
