"""Notices as one message for a person, in plain text."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Protocol

from monitor.output.alerts import STAGES, Stage

TITLE_CHARACTERS = 110  # with every one of them escaped, it still fits the 250 that Apprise allows
_MOST_NAMES = 40


@dataclass(frozen=True, kw_only=True)
class Kin:
    """What several notices with one cause say together. Their number goes before the subject."""

    subject: str
    text: str = field(compare=False)  # that of the first counts
    least: int  # fewer than these are told one by one
    occasion: datetime | None = None  # where given, notices of different occasions have different causes


@dataclass(frozen=True, kw_only=True)
class Notice:
    """One thing that people are told."""

    id: str
    stage: Stage  # how urgent it is
    label: str
    subject: str
    time: datetime
    text: str
    link: str
    details: str = ""  # they follow the link if the message has room
    kin: Kin | None = None
    name: str = ""  # among its kin


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    stage: Stage
    links: Collection[str] = ()
    covers: list[Notice] = field(default_factory=list)


class Space(Protocol):
    """How much one message of a service holds."""

    @property
    def room(self) -> int: ...
    @property
    def is_split(self) -> bool: ...
    def size(self, text: str, links: Collection[str]) -> int: ...


def compose(notices: Sequence[Notice], *, dashboard: str, space: Space, is_last: bool) -> Message:
    """The worst first, as many as fit. The last message of a burst counts those that do not."""
    parts = sorted(_with_kin_joined(notices, dashboard), key=lambda part: _rank(part[0]))
    room = space.room - space.size(f"\n\n{_rest(notices, dashboard)}", [dashboard])
    texts: list[str] = []
    for notice, _ in parts:
        text = _in_words(notice)
        if (size := space.size(f"{text}\n\n", [notice.link])) > room:
            if texts:
                break
            text = text if space.is_split else _shortened(notice, space, room)
        texts.append(text)
        room -= size
    if len(texts) == len(parts):
        texts = _with_details(texts, [notice for notice, _ in parts], space, room)
    told = parts if is_last else parts[: len(texts)]
    links = {dashboard, *(notice.link for notice, _ in parts[: len(texts)])}
    if rest := [notice for _, own in told[len(texts) :] for notice in own]:
        texts.append(_rest(rest, dashboard))
    first = told[0][0]
    title = cut(one_line(f"{first.label}: {first.subject}"), TITLE_CHARACTERS)
    if len(told) > 1:
        title += f", and {len(told) - 1} more"
    return Message(title, "\n\n".join(texts), first.stage, links, [notice for _, own in told for notice in own])


def stand_in(stage: Stage, link: str = "") -> Message:
    """For a message that a service keeps refusing. It holds no name, since that may be what is refused."""
    text = "Windwarden has a message for you that this service has refused. The dashboard and the log have it."
    return Message(f"{stage.upper()}: a message was refused", f"{text}\n{link}".strip(), stage, [link] if link else [])


def _rank(notice: Notice) -> tuple[int, float]:
    return -STAGES.index(notice.stage), -notice.time.timestamp()


def _with_kin_joined(notices: Sequence[Notice], dashboard: str) -> list[tuple[Notice, list[Notice]]]:
    """Each paragraph, with the notices that it stands for."""
    families: dict[tuple[str, Kin | None], list[Notice]] = {}
    for notice in notices:
        families.setdefault((notice.label, notice.kin), []).append(notice)
    parts = []
    for (_, kin), own in families.items():
        names = sorted({notice.name for notice in own})
        if not kin or len(names) < kin.least:
            parts += [(notice, [notice]) for notice in own]
            continue
        listed = ", ".join(names[:_MOST_NAMES]) + (", and others" if len(names) > _MOST_NAMES else "")
        subject, text = f"{len(names)} {kin.subject}", f"{kin.text} They are: {listed}."
        parts.append((replace(min(own, key=_rank), subject=subject, text=text, link=dashboard), own))
    return parts


def _in_words(notice: Notice) -> str:
    heading = f"{notice.label}: {notice.subject}, {notice.time:%Y-%m-%d %H:%M} UTC"
    return "\n".join(map(one_line, [heading, notice.text, notice.link]))


def _with_details(texts: list[str], notices: Sequence[Notice], space: Space, room: int) -> list[str]:
    """They take only the `room` that is left, so they never push an alarm out or make a further message."""
    longer = []
    for text, notice in zip(texts, notices, strict=True):
        details = f"\nIn full: {one_line(notice.details)}"
        size = space.size(f"\n{details}", [])  # Teams doubles a line break
        fits = bool(notice.details) and size <= room
        longer.append(text + details * fits)
        room -= size * fits
    return longer


def _shortened(notice: Notice, space: Space, room: int) -> str:
    """Its link goes last, and only if that alone is too long."""
    longest = max(len(notice.text), len(notice.subject))
    while longest > 40 and space.size(_in_words(notice), [notice.link]) > room:
        longest = longest * 9 // 10
        notice = replace(notice, text=cut(notice.text, longest), subject=cut(notice.subject, longest))
    fits = space.size(_in_words(notice), [notice.link]) <= room
    return _in_words(notice if fits else replace(notice, link=""))


def _rest(notices: Sequence[Notice], dashboard: str) -> str:
    counts = Counter(notice.label.lower() for notice in notices)
    return f"And {', '.join(f'{count} {label}' for label, count in counts.items())} more: {dashboard}"


def cut(text: str, characters: int) -> str:
    return text if len(text) <= characters else f"{text[: characters - 3]}..."


def one_line(text: str) -> str:
    """No name may begin a line, or a mail's header."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", text).strip()
