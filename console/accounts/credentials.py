"""Passwords for people and keys for programs. Only their hashes are stored."""

import hashlib
import secrets
import unicodedata
from dataclasses import dataclass, field

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from scada.errors import InputError
from streams.redis.account_store import SignIn, folded

SHORTEST_PASSWORD = 10
_LONGEST_PASSWORD = 1000
_KEY_PREFIX = "windwarden_"
_hasher = PasswordHasher()  # Argon2id, with the library's own costs


@dataclass(frozen=True, repr=False)
class Credential:
    sign_in: SignIn
    hash: str = ""
    key: str | None = None  # to be shown once
    stamp: str = field(default_factory=lambda: secrets.token_hex(16))


def new_credential(sign_in: SignIn, name: str, password: str | None = None) -> Credential:
    """Hashing a password takes a while, so a server calls this in a thread."""
    if sign_in == "password":
        return Credential(sign_in, _hasher.hash(_acceptable(_as_typed_anywhere(password or ""), name)))
    if password is not None:
        raise InputError(f"An account that signs in by {sign_in} has no password.")
    if sign_in == "proxy":
        return Credential(sign_in)
    key = _KEY_PREFIX + secrets.token_urlsafe(32)
    return Credential(sign_in, digest(key), key)


def is_password(given: str, stored: str | None) -> bool:
    """With no `stored` hash it takes as long, so that the time does not tell which names have an account."""
    given = _as_typed_anywhere(given)
    if not stored:
        _hasher.hash(given)
        return False
    try:
        return _hasher.verify(stored, given)
    except (VerificationError, InvalidHashError):
        return False


def digest(secret: str) -> str:
    """A quick hash is enough for a secret of 256 random bits."""
    return hashlib.sha256(secret.encode(errors="backslashreplace")).hexdigest()


def _as_typed_anywhere(password: str) -> str:
    """One keyboard sends an accented letter as one character, and another as two."""
    return unicodedata.normalize("NFKC", password)


def _acceptable(password: str, name: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= _LONGEST_PASSWORD:
        raise InputError(f"A password needs at least {SHORTEST_PASSWORD} characters, and at most {_LONGEST_PASSWORD}.")
    if any(unicodedata.category(char) in ("Cc", "Cs") for char in password):
        raise InputError("A password is one line of text, with no control character.")
    if folded(password) == folded(name) or len(set(password)) == 1:
        raise InputError("This password is too easy to guess: it is the account's name, or one character repeated.")
    return password
