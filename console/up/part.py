"""Runs a command as a part of `up`. If it fails, it tells the supervisor why, so that people can be told."""

import os
from contextlib import suppress

LAST_WORDS = "WINDWARDEN_LAST_WORDS"  # the number of a pipe's end
LAST_WORDS_BYTES = 500
_SECRETS = ("NOTIFY", "WEEKLY_TO", "HEARTBEAT", "DASHBOARD_TOKEN")


def main() -> None:
    from console import cli

    pipe = int(os.environ.pop(LAST_WORDS))
    try:
        cli.main()
    except SystemExit as ending:
        if isinstance(ending.code, str):
            _say(pipe, ending.code)
        raise
    except Exception as error:
        _say(pipe, f"{type(error).__name__}: {error}")
        raise


def _say(pipe: int, text: str) -> None:
    """They are stored, so they hold no secret."""
    from scada.errors import InputError
    from streams.security import secrets

    with suppress(OSError, InputError):
        urls = " ".join(os.environ.get(f"WINDWARDEN_{name}", "") for name in _SECRETS)
        for secret in (*urls.split(), *secrets(os.environ.get("WINDWARDEN_REDIS", ""))):
            text = text.replace(secret, "***")
        os.write(pipe, text.encode(errors="replace")[:LAST_WORDS_BYTES])


if __name__ == "__main__":
    main()
