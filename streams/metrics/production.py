"""Each turbine's energy and lasting losses, in Prometheus's base units.

The sums are gauges. Corrected records can lower one, and Prometheus would take a counter that falls for a restart.
"""

from collections.abc import Iterator

from monitor.output.production import LOSS_KINDS
from scada.times import HOUR
from streams.metrics.summaries import Production

_JOULES_PER_MWH = 3.6e9

# name: (help, labels after farm and turbine)
PRODUCTION_GAUGES: dict[str, tuple[str, list[str]]] = {
    "produced_energy_joules": ("Energy produced on all closed days", []),
    "lost_energy_joules": ("Energy lost on all closed days", ["cause"]),
    "known_time_seconds": ("Time with usable records on all closed days", []),
    "stopped_time_seconds": ("The part of the known time in which the turbine was stopped", []),
    "unknown_time_seconds": ("Time without usable records on all closed days", []),
    "lasting_loss": ("1 from when a lasting loss is told until it ends", ["cause"]),
    "anemometer_drifting": ("1 while the anemometer differs from its neighbours' and the power does not", []),
}

Sample = tuple[str, str, float] | tuple[str, str, float, str]  # the gauge, the turbine's key, the value, a label


def production_samples(key: str, production: Production) -> Iterator[Sample]:
    totals = production.totals
    yield "produced_energy_joules", key, totals.produced_mwh * _JOULES_PER_MWH
    yield "known_time_seconds", key, totals.known_hours * HOUR
    yield "stopped_time_seconds", key, totals.stopped_hours * HOUR
    yield "unknown_time_seconds", key, totals.unknown_hours * HOUR
    yield "anemometer_drifting", key, "anemometer" in production.lasting
    for kind in LOSS_KINDS:
        yield "lost_energy_joules", key, getattr(totals.lost_mwh, kind) * _JOULES_PER_MWH, kind
        yield "lasting_loss", key, kind in production.lasting, kind
