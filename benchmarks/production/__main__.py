"""Lost energy, injected into real records: `python -m benchmarks.production OUT`. Models that OUT holds are kept."""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import torch

from benchmarks import edp
from benchmarks.commands import run
from benchmarks.detection.splits import Split, real_splits
from benchmarks.production.injections import INJECTIONS, Injection
from benchmarks.production.runs import TOLD_WITHIN, Result, Site
from benchmarks.production.untouched import share_with_a_cause, untouched
from console.output.terminal import say, show_table
from models.bundle import load_model
from monitor.engine.monitor import Monitor
from scada.files.records import read_records
from scada.times import DAY

# The power curves do not depend on the networks, which only mask faulty sensors here.
_MEMBERS = 5
_STARTS = 12  # for each turbine, spread over the scored period
_HEADER = ["Injected", "Runs", "Energy within bounds", "Error of all", "Booked elsewhere", "Told", "Sensor blamed"]


def measure(split: Split, out: Path) -> tuple[list[list[object]], list[str]]:
    torch.set_num_threads(1)
    folder = out / split.name / f"model-{_MEMBERS}"
    if not folder.exists():
        run("train", *split.train, "--members", _MEMBERS, "--out", folder, threads=1)
    monitor = Monitor.of([load_model(folder)])
    records = dict(read_records(split.records, monitor.farm, lambda _: None, None))
    since = split.scored[0] or min(int(own.time[0]) for own in records.values()) // DAY * DAY
    until = split.scored[1] or max(int(own.time[-1]) for own in records.values())
    site = Site(monitor, records, since, until)
    remarks = list(untouched(site, out / split.name / "untouched.html"))
    if split.scored[0] == edp.SPLIT:
        remarks.append(share_with_a_cause(site))
    rows = [list(_row(injection, list(site.results(injection, _STARTS)))) for injection in INJECTIONS]
    return rows, remarks


def _row(injection: Injection, results: list[Result]) -> Iterator[object]:
    true, booked, elsewhere = np.array([[own.true_mwh, own.booked_mwh, own.elsewhere_mwh] for own in results]).T
    delays = np.array([own.told_after or np.inf for own in results])
    yield from (injection.name, len(results))
    if injection.kind:
        yield f"{np.sum(np.abs(booked / true - 1) <= injection.tolerance)} within {injection.tolerance:.0%}"
        yield from (f"{booked.sum() / true.sum() - 1:+.1%}", f"{elsewhere.sum() / true.sum():.1%}")
        yield f"{np.sum(delays <= TOLD_WITHIN)} within 21 days, median {np.median(delays) / DAY:.0f}"
    else:
        yield from (None, None, f"{elsewhere.mean():.1f} MWh a run")
        yield f"{np.isfinite(delays).sum()} named, median {np.median(delays) / DAY:.0f} days"
    blamed = [role for own in results for role in own.blamed]
    yield ", ".join(f"{role} {blamed.count(role)}" for role in sorted(set(blamed))) or "none"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.production", description=__doc__)
    parser.add_argument("out", type=Path, metavar="OUT")
    out = parser.parse_args().out
    real = real_splits(out)
    with ProcessPoolExecutor(2) as pool:
        for split, (rows, remarks) in zip(real, pool.map(partial(measure, out=out), real), strict=True):
            say(f"\n{split.name}")
            show_table(_HEADER, rows)
            for remark in remarks:
                say(remark)


if __name__ == "__main__":
    main()
