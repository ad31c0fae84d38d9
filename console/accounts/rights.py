"""What somebody may do, and on which farms."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import get_args

from streams.redis.account_store import Role

ROLES: tuple[Role, ...] = get_args(Role)  # each may do all that those before it may


class Forbidden(Exception):
    """The person is known, but lacks the right."""


@dataclass(frozen=True)
class Rights:
    role: Role
    farms: tuple[str, ...] | None = None  # None for all

    def covers(self, farms: Collection[str] | None) -> bool:
        return self.farms is None or (farms is not None and set(farms) <= set(self.farms))

    def need_role(self, role: Role) -> None:
        if ROLES.index(self.role) < ROLES.index(role):
            raise Forbidden(f"This needs the role {role}, and yours is {self.role}.")

    def need_farm(self, farm: str) -> None:
        """The refusal is the same whether or not there is such a farm."""
        if not self.covers([farm]):
            raise Forbidden(f"Your account does not cover farm {farm!r}.")
