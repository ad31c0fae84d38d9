"""Where notifications go, through Apprise. A receiver's URL is a secret: nothing here shows it."""

import hashlib
import logging
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import unquote

import apprise
from apprise.plugins.email import NotifyEmail

from monitor.output.alerts import Stage
from scada.errors import InputError

_TYPES = {"watch": apprise.NotifyType.INFO, "warning": apprise.NotifyType.WARNING}
_MAIL_CHARACTERS = 1_000_000
_SEND_SECONDS = 60
# A chat would call everybody.
_MENTION = re.compile(r"@(?=all|channel|everyone|here|room|[!&]?\d)", re.IGNORECASE)


@dataclass(frozen=True, repr=False)
class Receiver:
    name: str  # for logs and metrics, such as `1 (E-Mail)`
    identity: str  # stays when its password changes, so that it keeps its place
    service: apprise.NotifyBase
    secrets: Sequence[str]

    @property
    def room(self) -> int:
        """Characters in one message. Escapes for Markdown or HTML need some of a chat's."""
        return _MAIL_CHARACTERS if isinstance(self.service, NotifyEmail) else int(0.8 * self.service.body_maxlen)

    def send(self, title: str, body: str, stage: Stage) -> str | None:
        """Returns why it did not arrive. It blocks."""
        if not isinstance(self.service, NotifyEmail):
            title, body = (_MENTION.sub("@\u200b", text) for text in (title, body))
        sender = apprise.Apprise()
        sender.add(self.service)
        kind = _TYPES.get(stage, apprise.NotifyType.FAILURE)
        result = sender.notify(body, title, kind, apprise.NotifyFormat.TEXT, timeout=_SEND_SECONDS)
        if result:
            return None
        said = " ".join(entry.message for entry in result.logs()) or "it gave no reason"
        for secret in self.secrets:
            said = re.sub(re.escape(secret), "***", said, flags=re.IGNORECASE)
        return " ".join(said.split()).rstrip(".")[:500]


def receivers_of(urls: Sequence[str]) -> list[Receiver]:
    # Both write parts of a URL into their logs.
    for name in ("apprise", "urllib3"):
        logging.getLogger(name).propagate = False
        logging.getLogger(name).addHandler(logging.NullHandler())
    asset = apprise.AppriseAsset(
        app_id="Windwarden", app_desc="Windwarden", image_url_mask="", image_url_logo="", interpret_emojis=False
    )
    receivers = []
    alike = Counter[str]()
    for number, url in enumerate(dict.fromkeys(urls), 1):
        service = apprise.Apprise.instantiate(url, asset=asset)
        if service is None or not service.enabled:
            raise InputError(
                f"Receiver {number} is no URL that Apprise can use. It is not shown, as it may hold a secret. "
                "Examples: mailtos://USER:PASSWORD@HOST?from=A@B.COM&to=C@D.COM, ntfys://HOST/TOPIC."
            )
        if not isinstance(service, NotifyEmail) and "overflow=" not in url:
            service.overflow_mode = apprise.OverflowMode.SPLIT
        # Its options are left out: Apprise lists them all, and may add some.
        masked = service.url(privacy=True).partition("?")[0]
        alike[masked] += 1
        identity = hashlib.sha256(f"{masked} {alike[masked]}".encode()).hexdigest()[:12]
        receivers.append(Receiver(f"{number} ({service.service_name})", identity, service, _parts(url)))
    return receivers


def _parts(url: str) -> list[str]:
    """Any of them may be a token. The longest come first."""
    parts = {url, *re.split(r"[:/@?&=#,]", url.partition("://")[2])}
    return sorted({form for part in parts for form in (part, unquote(part)) if len(form) > 3}, key=len, reverse=True)
