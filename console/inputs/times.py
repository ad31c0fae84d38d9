"""Times that people type, in an option or on the dashboard."""

from scada.errors import InputError
from scada.times import parse_time


def time_option(flag: str, text: str | None, timezone: str) -> int | None:
    try:
        return None if text is None else parse_time(text, timezone)
    except ValueError as error:
        raise InputError(f"{flag}: {error}.") from None
