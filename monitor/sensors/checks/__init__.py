"""The sensor checks, one to a file."""

from pkgutil import resolve_name
from typing import Any

from monitor.sensors.check import SensorCheck

# File and class. Where several find a fault in the same hour, the first names it.
_LISTED = (
    "out_of_range:OutOfRange",  # readings that cannot be true
    "flatline:Flatline",  # dead, stuck
    "noise:Noise",  # readings that keep zigzagging
    "outliers:Outliers",  # spikes
    "power:Power",  # a power that wind and speed contradict
    "shift:Shift",  # jump, gain, drift
)

CHECKS: list[type[SensorCheck[Any]]] = [resolve_name(f"{__name__}.{entry}") for entry in _LISTED]
KINDS = tuple(kind for check in CHECKS for kind in check.kinds if kind not in check.reported_as)
