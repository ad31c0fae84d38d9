"""A worker's time and memory with ten times the turbines, and with ten times the history."""

from collections.abc import Iterator

from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure
from benchmarks.speed.replay import MEMBERS, catch_up


def cost_of(bench: Bench, turbines: int, days: int) -> tuple[float, float]:
    """Processor microseconds a record, and megabytes."""
    with bench.installation(MEMBERS) as rig:
        records = bench.publish(rig, bench.fleet(turbines, 24 * days))
        cost = catch_up(rig, records)
    return 1e6 * cost.processor_seconds / records, cost.resident_bytes / 1e6


def time_figure(what: str, once: float, tenfold: float) -> Figure:
    measured = f"{tenfold / once - 1:+.0%}; {once:.0f} and {tenfold:.0f} µs"
    return Figure(f"{what}: time a record", measured, "+20 %", tenfold <= 1.2 * once)


def measure(bench: Bench) -> Iterator[Figure]:
    (time, memory), (long_time, long_memory) = cost_of(bench, 100, 3), cost_of(bench, 100, 30)
    yield time_figure("3 and 30 days", time, long_time)
    measured = f"{long_memory / memory - 1:+.0%}; {memory:.0f} and {long_memory:.0f} MB"
    yield Figure("3 and 30 days: worker memory", measured, "flat, +10 %", long_memory <= 1.1 * memory)

    wide_time, wide_memory = cost_of(bench, 1000, 3)
    yield time_figure("100 and 1,000 turbines", time, wide_time)
    each = 1000 * (wide_memory - memory) / 900
    yield Figure("100 and 1,000 turbines: worker memory", f"{each:.0f} kB a further turbine", "50 kB", each < 50)
