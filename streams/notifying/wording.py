"""Alarms as a message for a person, in plain text."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import quote, urlencode

from monitor.output.alerts import STAGES, Alarm, Stage
from monitor.output.fleet import FarmChange

Notice = Alarm | FarmChange
_ROOM_FOR_THE_REST = 60


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    stage: Stage
    covers: list[Notice]


def compose(notices: Sequence[Notice], *, dashboard: str, room: int, is_last: bool) -> Message:
    """The worst first, as many as fit in `room`. The last message of a burst counts those that do not."""
    ordered = sorted(notices, key=lambda notice: (-STAGES.index(notice.stage), -notice.time.timestamp()))
    texts: list[str] = []
    room -= _ROOM_FOR_THE_REST + len(dashboard)
    for notice in ordered:
        text = _in_words(notice, dashboard)
        room -= len(text) + 2
        if texts and room < 0:
            break
        texts.append(text)
    covers = ordered if is_last else ordered[: len(texts)]
    if rest := covers[len(texts) :]:
        texts.append(f"And {_counted(rest)} more: {dashboard}")
    title = f"{covers[0].stage.upper()}: {_subject(covers[0])}"
    if len(covers) > 1:
        title += f", and {len(covers) - 1} more"
    return Message(one_line(title), "\n\n".join(texts), covers[0].stage, covers)


def _in_words(notice: Notice, dashboard: str) -> str:
    heading = f"{notice.stage.upper()}: {_subject(notice)}, {notice.time:%Y-%m-%d %H:%M} UTC"
    if isinstance(notice, FarmChange):
        return "\n".join(map(one_line, [heading, notice.message, dashboard]))
    where = urlencode({"farm": notice.farm, "turbine": notice.turbine, "component": notice.component}, quote_via=quote)
    return "\n".join(map(one_line, [heading, f"{notice.message} {notice.action}", f"{dashboard}#{where}"]))


def _subject(notice: Notice) -> str:
    farm = f"{notice.farm} (simulated)" if notice.simulated and notice.farm != "simulated" else notice.farm
    where = f"{farm} {notice.turbine}" if isinstance(notice, Alarm) else f"most of {farm},"
    return f"{where} {notice.component.replace('_', ' ')}"


def _counted(notices: Sequence[Notice]) -> str:
    return ", ".join(f"{count} {stage}" for stage, count in Counter(notice.stage for notice in notices).items())


def one_line(text: str) -> str:
    """No name may begin a line, or a mail's header."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", text).strip()
