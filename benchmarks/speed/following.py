"""What one more file costs `publish --follow`, after few files and after many. The files are simulated."""

import statistics
import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure
from scada import simulation
from scada.times import SLOT, iso
from streams.folder.feed import Feed
from streams.folder.listing import Listing
from streams.folder.progress import Progress

_FEW, _MANY = 100, 10_000
_TIMED = 100
_WAIT = 0.05


def write(folder: Path, slot: int) -> None:
    header = ",".join(["turbine", "time", *simulation.SIGNALS])
    readings = ",".join(["20.5"] * len(simulation.SIGNALS))
    rows = [f"S0{turbine},{iso(simulation.START + slot * SLOT)},{readings}" for turbine in range(6)]
    (folder / f"{slot:06}.csv").write_text("\n".join([header, *rows, ""]))


def deliver(feed: Feed, progress: Progress) -> None:
    """As the follower does, but for Kafka."""
    while not feed.look(time.time()):
        if not feed.has_files_due(time.time()):
            time.sleep(_WAIT / 2)
    progress.begin_delivery(time.time())
    progress.acknowledged(len(list(progress.records("simulated"))))


def milliseconds(root: Path, sent: int) -> float:
    """Of the processor for each further file, with all looks at the folder and any listing of it meanwhile."""
    folder = root / f"follow-{sent}"
    folder.mkdir()
    (folder / "farm.toml").write_text(simulation.farm_text())
    list(map(partial(write, folder), range(sent)))
    with closing(Progress(root / f"follow-{sent}.sqlite")) as progress, Listing(folder) as listing:
        feed = Feed(folder, folder / "farm.toml", listing, progress, period=(None, None), wait=_WAIT)
        deliver(feed, progress)
        times = []
        for slot in range(sent, sent + _TIMED):
            write(folder, slot)
            began = time.process_time()
            deliver(feed, progress)
            times.append(time.process_time() - began)
    return 1000 * statistics.mean(times)


def measure(bench: Bench) -> Iterator[Figure]:
    few, many = (milliseconds(bench.scratch, sent) for sent in (_FEW, _MANY))
    what = f"One more file after {_MANY:,} against {_FEW}"
    yield Figure(what, f"{many / few - 1:+.0%}; {many:.1f} and {few:.1f} ms", "+25%", many <= 1.25 * few)
