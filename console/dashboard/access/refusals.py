"""Why a request is turned away before anyone's rights are looked at."""

import math
from collections.abc import Sequence

from aiohttp import web


class Refusal(Exception):
    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status

    def answer(self) -> web.Response:
        return web.json_response({"error": str(self)}, status=self.status)


class NotSignedIn(Refusal):
    """`ways` are the forms that the page offers: `password`, `token`, both or neither."""

    def __init__(self, text: str, ways: Sequence[str], status: int = 401) -> None:
        super().__init__(status, text)
        self._ways = ways

    def answer(self) -> web.Response:
        body = {"error": str(self), "sign_in": self._ways}
        return web.json_response(body, status=self.status, headers={"WWW-Authenticate": "Bearer"})


class TooManyAttempts(Refusal):
    def __init__(self, seconds: int) -> None:
        wait = "a minute" if seconds <= 60 else f"{math.ceil(seconds / 60)} minutes"
        super().__init__(429, f"Too many wrong attempts. Try again in {wait}.")
        self._seconds = seconds

    def answer(self) -> web.Response:
        response = super().answer()
        response.headers["Retry-After"] = str(self._seconds)
        return response
