"""Where notifications go, through Apprise. A receiver's URL is a secret: nothing here shows it."""

import hashlib
import logging
import re
import time
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import unquote

import apprise
from apprise.attachment.memory import AttachMemory
from apprise.plugins.email import NotifyEmail

from scada.errors import InputError
from streams.notifying.markup import Markup
from streams.notifying.wording import Message

_TYPES = {
    "normal": apprise.NotifyType.SUCCESS,
    "watch": apprise.NotifyType.INFO,
    "warning": apprise.NotifyType.WARNING,
    "critical": apprise.NotifyType.FAILURE,
}
_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 60
_TEAMS_CONNECTOR = re.compile(r"msteams://|https://([\w.-]+\.)?(webhook\.office|outlook\.office(365)?)\.com[:/]", re.I)

Reached = frozenset[Hashable]  # each addressee that has the message, or a piece of one that was split


@dataclass(frozen=True)
class Attachment:
    name: str
    content_type: str
    content: bytes


@dataclass(frozen=True)
class Refusal:
    cause: str
    reached: Reached
    is_unanswered: bool  # the service got the message and said nothing, so it may have passed it on


@dataclass(frozen=True, repr=False)
class Receiver:
    name: str  # for logs and metrics, such as `1 (E-Mail)`
    identity: str  # stays when its password changes, but not always when its token does
    service: apprise.NotifyBase
    secrets: Sequence[str]

    @property
    def markup(self) -> Markup:
        return Markup(self.service)

    def send(
        self, message: Message, reached: Reached = frozenset(), attachment: Attachment | None = None
    ) -> Refusal | None:
        """To all but those `reached` by an earlier try. It blocks, and serves one thread at a time.

        Only an e-mail carries the `attachment`.
        """
        attached = None
        if attachment and isinstance(self.service, NotifyEmail):
            attached = AttachMemory(attachment.content, attachment.name, attachment.content_type)
        sender = apprise.Apprise()
        sender.add(self.service)
        markup = self.markup
        body, title = markup.body(message.body, message.links), markup.title(message.title)
        began = time.monotonic()
        with _tracking(self.service, reached) as now_reached:
            try:
                result = sender.notify(body, title, _TYPES[message.stage], markup.format, attach=attached)
            except Exception as error:  # no text may end the notifier, whatever it does to Apprise
                return Refusal(f"Apprise has raised {type(error).__name__}", reached, is_unanswered=False)
        if result:
            return None
        said = " ".join(entry.message for entry in result.logs()) or "it gave no reason"
        if isinstance(self.service, NotifyEmail):
            # Mail has one time-out for all steps. Only Apprise's words tell that it got as far as sending.
            limit = self.service.socket_connect_timeout
            is_unanswered = time.monotonic() - began >= limit and "Sending email to" in said
        else:
            limit = self.service.socket_read_timeout
            is_unanswered = time.monotonic() - began >= limit
        for secret in self.secrets:
            said = re.sub(re.escape(secret), "***", said, flags=re.IGNORECASE)
        cause = f"it gave no answer in {limit:g} seconds" if is_unanswered else " ".join(said.split()).rstrip(".")[:500]
        return Refusal(cause, frozenset(now_reached), is_unanswered)


@contextmanager
def _tracking(service: apprise.NotifyBase, earlier: Reached) -> Iterator[set[Hashable]]:
    """Each plugin asks and tells which addressees have the message. Apprise itself forgets that after each call."""
    reached = set(earlier)
    slot = service._slot  # it tells the pieces of a split message apart
    hooks = {
        "is_delivered": lambda key, per_message=False: slot(key, per_message) in reached,
        "mark_delivered": lambda key, per_message=False: reached.add(slot(key, per_message)),
    }
    vars(service).update(hooks)
    try:
        yield reached
    finally:
        for name in hooks:
            delattr(service, name)


def receivers_of(urls: Sequence[str]) -> list[Receiver]:
    # Both write parts of a URL into their logs.
    for name in ("apprise", "urllib3"):
        logging.getLogger(name).propagate = False
        logging.getLogger(name).addHandler(logging.NullHandler())
    asset = apprise.AppriseAsset(
        app_id="Windwarden",
        app_desc="Windwarden",
        image_url_mask="",
        image_url_logo="",
        interpret_emojis=False,
        # With a deadline, Apprise would report a failure and let the call go on. The sockets' time-outs end it.
        async_mode=False,
        service_timeout=0,
    )
    receivers = []
    alike = Counter[str]()
    for number, url in enumerate(dict.fromkeys(urls), 1):
        service = apprise.Apprise.instantiate(url, asset=asset)
        if service is None or not service.enabled:
            raise InputError(f"Receiver {number} {_why_unusable(url)}")
        # Its options are left out: Apprise lists them all, and may add some.
        masked = service.url(privacy=True).partition("?")[0]
        alike[masked] += 1
        identity = hashlib.sha256(f"{masked} {alike[masked]}".encode()).hexdigest()[:12]
        _adjust(service, url)
        receivers.append(Receiver(f"{number} ({service.service_name})", identity, service, _parts(url)))
    return receivers


def _why_unusable(url: str) -> str:
    if _TEAMS_CONNECTOR.match(url):
        return (
            "is an Office 365 connector of Teams, which Microsoft has retired. In the channel's Workflows, create a "
            "workflow that posts when a webhook request is received, and give its URL instead."
        )
    return (
        "is no URL that Apprise can use. It is not shown, as it may hold a secret. "
        "Examples: mailtos://USER:PASSWORD@HOST?from=A@B.COM&to=C@D.COM, ntfys://HOST/TOPIC."
    )


def _adjust(service: apprise.NotifyBase, url: str) -> None:
    """What the URL itself sets stays."""
    given = set(re.findall(r"[?&;](\w+)=", url.lower()))
    if Markup(service).is_split and "overflow" not in given:
        service.overflow_mode = apprise.OverflowMode.SPLIT
    if "rto" not in given:
        service.socket_read_timeout = _ANSWER_SECONDS
    if "cto" not in given:
        service.socket_connect_timeout = _ANSWER_SECONDS if isinstance(service, NotifyEmail) else _CONNECT_SECONDS
    if isinstance(service, NotifyEmail):
        # Apprise counts a mail as failed if one of its copies is refused. With a mail for each, it knows who has one.
        copied = (service.cc | service.bcc) - {address for _, address in service.targets}
        service.targets += [(service.names.get(address, False), address) for address in sorted(copied)]
        service.cc, service.bcc = set(), set()


def _parts(url: str) -> list[str]:
    """Any of them may be a token. The longest come first."""
    parts = {url, *re.split(r"[:/@?&=#,]", url.partition("://")[2])}
    return sorted({form for part in parts for form in (part, unquote(part)) if len(form) > 3}, key=len, reverse=True)
