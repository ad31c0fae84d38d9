"""The answer of `/api/production`."""

from typing import Any

from console.dashboard.context import Context, NotFound
from console.dashboard.history.store import HistoryStore
from console.dashboard.turbine_view import find
from console.pages.production.books import Books
from console.pages.production.curve import power_curve
from console.pages.production.lasting import lasting_in
from monitor.production.account import account_of
from scada.errors import InputError
from scada.times import DAY, iso

FORMAT_VERSION = 1
_NOT_YET = "No day of production is on record yet. A day is accounted for once the farm's records are two days further."


def production(
    history: HistoryStore,
    context: Context,
    farm: str,
    turbine: str | None,
    since: int | None,
    until: int | None,
    days: int | None,
) -> dict[str, Any]:
    """Of one turbine or of all, over the whole UTC days that the period touches. `days` stands in for `since`."""
    if since is not None and until is not None and since >= until:
        raise InputError("`since` must lie before `until`.")
    names = [name for name in history.names(farm) if not context.is_left_over(farm, name)]
    if not names:
        raise NotFound(f"There is no hour of farm {farm!r}.")
    shown = names if turbine is None else [find(history, farm, turbine).turbine]
    spans = [span for name in names if (span := history.production.span(farm, name))]
    # Days from before the cause arose are still shown.
    cause = context.missing.get("production") or context.no_production.get(farm)
    if not spans:
        return {"version": FORMAT_VERSION, "no_production": cause or _NOT_YET, "turbines": {}}

    first, end = min(first for first, _ in spans), max(end for _, end in spans)
    until = end if until is None else min(-(-until // DAY) * DAY, end)
    if since is None:
        since = until - days * DAY if days else first
    since = max(since // DAY * DAY, first)
    if since >= until:
        raise InputError(f"Production is on record from {iso(first)} to {iso(end)}, and the period lies outside that.")

    findings = {name: history.production.findings(farm, name) for name in shown}
    accounts = {
        name: account_of(history.production.figures(farm, name, since, until), findings[name], since, until)
        for name in shown
    }
    books = Books(since, until, accounts)
    curve = None
    if turbine is not None:
        later = history.production.figures(farm, turbine, until, until)
        curve = power_curve(history.production.whole_days(farm, turbine, since, until), later)
    lasting = lasting_in(finding for own in findings.values() for finding in own)
    return {
        "version": FORMAT_VERSION,
        "no_production": cause,
        "turbines": accounts,
        "since": iso(since),
        "until": iso(until),
        "on_record": [iso(first), iso(end)],
        "lasting": [own for own in lasting if own.overlaps(since, until)],
        "period": books.period,
        "table": books.table(),
        "panel": books.panel(curve),
    }
