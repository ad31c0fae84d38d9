"""The header by which a sender says how long it pauses between deliveries, as one of nightly files does."""

from scada.times import DAY
from streams.messages.envelopes import Incoming

_NAME = "delivery-interval"
_LONGEST = 31 * DAY


def interval_header(seconds: int) -> tuple[str, bytes]:
    return _NAME, b"%d" % seconds


def interval_of(message: Incoming) -> int:
    """In seconds; 0 if it names none."""
    for name, value in message.headers:
        if name == _NAME and value and value.isdigit():
            return min(int(value[:12]), _LONGEST)
    return 0
