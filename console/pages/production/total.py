"""Adds the accounts of a farm's turbines up."""

from collections.abc import Collection

from monitor.output.production import LOSS_KINDS, Losses
from monitor.production.account import Account, Availability


def total_of(accounts: Collection[Account], hours: float) -> Account:
    """Each account is of the same period of `hours`. A turbine's availability weighs as much as is known of it."""
    produced = sum(own.produced_mwh for own in accounts)
    lost = Losses(**{kind: sum(getattr(own.lost_mwh, kind) for own in accounts) for kind in LOSS_KINDS})
    return Account(
        produced_mwh=produced,
        lost_mwh=lost,
        availability=Availability(
            time=_mean([(own.availability.time, hours - own.unknown_hours) for own in accounts]),
            energy=_mean([(own.availability.energy, own.possible_mwh) for own in accounts]),
        ),
        stops=[],
        unknown_hours=sum(own.unknown_hours for own in accounts),
        compared_days=sum(own.compared_days for own in accounts),
        findings=[],
    )


def _mean(weighted: list[tuple[float | None, float]]) -> float | None:
    known = [(share, weight) for share, weight in weighted if share is not None and weight > 0]
    return sum(share * weight for share, weight in known) / sum(weight for _, weight in known) if known else None
