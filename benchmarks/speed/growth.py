"""A worker's time and memory with ten times the turbines, and with ten times the history."""

from collections.abc import Iterator

from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure
from benchmarks.speed.replay import MEMBERS, catch_up

_WHEN = "once caught up", "at the peak"


def cost_of(bench: Bench, turbines: int, days: int) -> tuple[float, float, float]:
    """Processor microseconds a record, megabytes once it has caught up, and megabytes at the peak."""
    with bench.installation(MEMBERS) as rig:
        records = bench.publish(rig, bench.fleet(turbines, 24 * days))
        cost = catch_up(rig, records)
    return 1e6 * cost.processor_seconds / records, cost.idle_bytes / 1e6, cost.peak_bytes / 1e6


def time_figure(what: str, once: float, tenfold: float) -> Figure:
    measured = f"{tenfold / once - 1:+.0%}; {once:.0f} and {tenfold:.0f} µs"
    return Figure(f"{what}: time a record", measured, "+20 %", tenfold <= 1.2 * once)


def measure(bench: Bench) -> Iterator[Figure]:
    (time, *base), (long_time, *long) = cost_of(bench, 100, 3), cost_of(bench, 100, 30)
    yield time_figure("3 and 30 days", time, long_time)
    for when, once, tenfold in zip(_WHEN, base, long, strict=True):
        measured = f"{tenfold / once - 1:+.0%}; {once:.0f} and {tenfold:.0f} MB"
        yield Figure(f"3 and 30 days: memory {when}", measured, "flat, +10 %", tenfold <= 1.1 * once)

    wide_time, *wide = cost_of(bench, 1000, 3)
    yield time_figure("100 and 1,000 turbines", time, wide_time)
    for when, once, tenfold in zip(_WHEN, base, wide, strict=True):
        each = 1000 * (tenfold - once) / 900
        yield Figure(f"100 and 1,000 turbines: memory {when}", f"{each:.0f} kB a further turbine", "50 kB", each < 50)

    widest_peak = cost_of(bench, 3000, 1)[2]
    each = 1000 * (widest_peak - wide[1]) / 2000
    yield Figure("1,000 and 3,000 turbines: memory at the peak", f"{each:.0f} kB a further turbine")
