"""Gathers a farm's week. `report --json` and `/api/week` give it as it is, and `page/` puts it into words."""

import time
from dataclasses import replace
from datetime import date, datetime
from typing import Literal

from msgspec import Struct

from console.dashboard.context import NotFound
from console.dashboard.problems_view import problems_in_words
from console.week.changes import Change, changes_of
from console.week.energy import Accounts, Energy
from console.week.period import local_date, neighbours, period_of
from console.week.stakes import Stake
from console.week.standing import Source, Standing
from console.week.track_record import TrackRecord, track_record
from console.week.unmonitored import BlindSpot, blind_spots
from console.week.visits import Visit, visits_of
from monitor.output.fleet import FarmChange
from scada.errors import InputError, suggest
from scada.farm import Farm
from scada.times import DAY, HOUR, to_datetime

# Some farms deliver their records once a day.
_STALE_SECONDS = DAY + 3 * HOUR


class Week(Struct, kw_only=True):
    farm: str
    simulated: bool
    live: bool
    timezone: str
    since: datetime
    until: datetime
    monday: date | None  # null for the seven days up to the newest hour
    is_whole: bool  # false if the records end within the week
    earlier: date | None  # the Mondays of the weeks beside it that are on record
    later: date | None
    turbines: list[str]
    currency: str | None
    price_per_mwh: float | None
    cautions: list[str]
    visits: list[Visit]
    farm_wide: list[FarmChange]  # those that are open
    changes: list[Change]
    energy: Energy | None
    no_energy: str | None  # why there is none
    unmonitored: list[BlindSpot]
    track_record: TrackRecord


class Weeks(Struct, kw_only=True):
    version: Literal[1] = 1
    farms: list[Week]
    left_out: list[str]  # why each other farm has no page


def weeks_of(source: Source, farm: str | None, asked: str | None) -> Weeks:
    """Of one farm, or of all that the asker may see. `asked` is a date in the week."""
    farms = {name: described for name, described in sorted(source.context.farms.items()) if source.context.shows(name)}
    if farm is not None and farm not in farms:
        raise NotFound(f"There is no farm {farm!r}. {suggest(farm, farms)}")
    weeks = Weeks(farms=[], left_out=[])
    for name in farms if farm is None else [farm]:
        try:
            weeks.farms.append(_week(_standing(source, farms[name], asked)))
        except NotFound as error:
            weeks.left_out.append(str(error))
    if not weeks.farms:
        raise NotFound(" ".join(weeks.left_out) or "No worker has served a farm yet, so there is no week to show.")
    return weeks


def _standing(source: Source, farm: Farm, asked: str | None) -> Standing:
    if not (spans := source.spans(farm.name).values()):
        raise NotFound(f"No hour of farm {farm.name!r} has been scored yet.")
    first, last = min(span.first for span in spans), max(span.last for span in spans)
    period = period_of(asked, farm.timezone, last + HOUR)
    if period.since > last or period.until <= first:
        on_record = " to ".join(str(local_date(hour, farm.timezone)) for hour in (first, last))
        raise NotFound(f"Farm {farm.name!r} is on record from {on_record}, and that week lies outside.")
    return Standing(source, farm, period)


def _week(standing: Standing) -> Week:
    farm, period, prices = standing.farm, standing.period, standing.source.context.prices
    cautions = _cautions(standing)
    try:
        costs = prices.read_costs(farm)
    except (InputError, OSError) as error:  # somebody may edit the file while the dashboard runs
        costs, cautions = {}, [*cautions, f"No costs are shown: {error}"]
    accounts = Accounts(standing, prices)

    def stake_of(turbine: str, component: str) -> Stake | None:
        return prices.stake(costs, component, None if prices.per_mwh is None else accounts.daily_mwh(turbine))

    energy = accounts.energy()
    earlier, later = neighbours(period, farm.timezone, min(span.first for span in standing.spans.values()))
    return Week(
        farm=farm.name,
        simulated=farm.simulated,
        live=standing.is_live,
        timezone=farm.timezone,
        since=to_datetime(period.since),
        until=to_datetime(period.until),
        monday=period.monday,
        is_whole=period.until == period.week_end,
        earlier=earlier,
        later=later,
        turbines=list(standing.spans),
        currency=prices.currency or None,
        price_per_mwh=prices.per_mwh,
        cautions=cautions,
        visits=visits_of(standing, stake_of),
        farm_wide=[c for c in {own.component: own for own in standing.farm_changes}.values() if c.stage != "normal"],
        changes=changes_of(standing),
        energy=energy,
        no_energy=None if energy else accounts.why_none(),
        unmonitored=blind_spots(standing),
        track_record=track_record(standing),
    )


def _cautions(standing: Standing) -> list[str]:
    """What makes the page say less than it seems to."""
    context, period, cautions = standing.source.context, standing.period, []
    if standing.is_live and standing.is_present:
        if (age := time.time() - period.records_end) > _STALE_SECONDS:
            old = f"{age / DAY:,.0f} days" if age >= 2 * DAY else f"{age / HOUR:.0f} hours"
            cautions.append(f"The newest record is {old} old. Nothing is known of the time since.")
        watched = [problem for problem in context.watched if problem.farm in (None, standing.farm.name)]
        cautions += problems_in_words(replace(context, watched=watched))
    if missing := context.missing.get("fleet"):
        cautions.append(missing)
    name = standing.farm.name
    if not any(standing.history.span(name, turbine, period.until) for turbine in standing.spans):
        cautions.append(
            "Kafka no longer holds this week's hours, so the heat is as the alerts gave it, and unmonitored components "
            "may be missing. The dashboard's history has them."
        )
    return cautions
