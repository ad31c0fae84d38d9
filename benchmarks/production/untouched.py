"""What is found in the records as they are."""

from collections.abc import Iterator
from pathlib import Path

from plotly.subplots import make_subplots

from benchmarks import edp
from benchmarks.production.runs import Site
from console.inputs.files import notes_in
from monitor.output.production import Day, Loss
from monitor.production.account import account_in
from scada.times import HOUR, YEAR, parse_time

_LOG = edp.FOLDER.parent / "status" / "edp-2017-09-to-12.csv.gz"
_LOG_FROM = parse_time("2017-09-01")


def untouched(site: Site, plot: Path) -> Iterator[str]:
    """Plots each turbine's daily deficit against its neighbours, with a line at each finding."""
    turbines = site.untouched(site.since, site.until)
    figure = make_subplots(len(turbines), 1, shared_xaxes=True, subplot_titles=list(turbines))
    found, years = 0, 0.0
    for row, (messages, _) in enumerate(turbines.values(), 1):
        days = [message for message in messages if isinstance(message, Day)]
        years += sum(24 - day.unknown_hours for day in days) * HOUR / YEAR
        figure.add_scatter(
            x=[day.time for day in days], y=[day.deficit for day in days], mode="markers", row=row, col=1
        )
        for finding in (message for message in messages if not isinstance(message, Day)):
            if finding.state == "begun":
                yield f"{finding.time:%Y-%m-%d}  {finding.message}"
                figure.add_vline(finding.time, row=row, col=1)
                found += isinstance(finding, Loss) and finding.kind == "underperforming"
    figure.update_layout(showlegend=False).update_yaxes(tickformat=".0%", range=[-0.2, 0.2]).write_html(plot)
    yield f"Untouched: {found} findings of underperformance in {years:.1f} turbine-years of records. See {plot}."


def share_with_a_cause(site: Site) -> str:
    notes = notes_in(events=[], masks=[], status=[_LOG], farm=site.monitor.farm)
    turbines = site.run(site.records, _LOG_FROM, site.until, notes)
    stops = [stop for messages, _ in turbines.values() for stop in account_in(messages, _LOG_FROM, site.until).stops]
    lost = sum(stop.lost_mwh for stop in stops)
    explained = sum(stop.lost_mwh for stop in stops if stop.cause != "unknown")
    return f"September to December 2017: {explained / lost:.1%} of the {lost:.1f} MWh lost in stops has a cause."
