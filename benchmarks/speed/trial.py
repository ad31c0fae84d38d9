"""What renewal costs a worker: the time in which it scores, with a candidate on trial and while one is trained."""

import shutil
import statistics
import subprocess
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple

import torch

from benchmarks import edp
from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure
from models.bundle import load_model
from models.life.folder import put_on_trial
from models.life.record import Act
from scada.times import HOUR
from tests.small_farm import retrained

MEMBERS = 200
TURNS = 3
TARGET = 2.2
_WARM_UP_H = 24
_TRAIN = "from streams.renewing.priority import give_way; give_way(19); from console.cli import main; main()"


class _Case(NamedTuple):
    what: str
    turbines: int
    hours: int


_CASES = _Case("a farm of 34 turbines, live", 34, 24), _Case("1,000 turbines, live", 1000, 4)


def _scoring(bench: Bench, case: _Case, model: Path, *, training: bool = False) -> tuple[float, list[bytes]]:
    """Seconds, by the worker's own metric; and all of its output."""
    fleet = bench.fleet(case.turbines, _WARM_UP_H + case.hours)
    start = edp.SPLIT + _WARM_UP_H * HOUR
    with bench.installation(MEMBERS) as rig:
        worker = rig.worker(models=[model], env={"OMP_NUM_THREADS": str(torch.get_num_threads())}).ready()
        bench.publish(rig, {turbine: own.between(None, start) for turbine, own in fleet.items()})
        rig.drained()
        with _training(bench) if training else nullcontext():
            before = worker.metric("scoring_seconds_sum")
            for since in range(start, start + case.hours * HOUR, HOUR):
                bench.publish(rig, {turbine: own.between(since, since + HOUR) for turbine, own in fleet.items()})
                rig.drained()
            seconds = worker.metric("scoring_seconds_sum") - before
        return seconds, sorted(message.value for topic in ("alerts", "health") for message in rig.read(topic))


@contextmanager
def _training(bench: Bench) -> Iterator[None]:
    """As renewal does it under `up`: in a session of its own, and giving way."""
    arguments = ["train", *edp.training_data(bench.keep), "--members", 5000, "--out", bench.scratch / "unused"]
    command = [sys.executable, "-c", _TRAIN, *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            next(line for line in process.stderr or () if line.startswith("Training on"))
            yield
            if process.poll() is not None:
                raise RuntimeError("The training ended before the measurement did.")
        finally:
            process.kill()


def measure(bench: Bench) -> Iterator[Figure]:
    alone = bench.model(MEMBERS)
    on_trial = shutil.copytree(alone, bench.scratch / f"on-trial-{uuid.uuid4().hex}")
    model = load_model(alone)
    put_on_trial(retrained(model), on_trial, Act("benchmark", 0))
    for case in _CASES:
        turns = [
            [_scoring(bench, case, alone), _scoring(bench, case, on_trial), _scoring(bench, case, alone, training=True)]
            for _ in range(TURNS)
        ]
        plain, tried, trained = (statistics.median(seconds for seconds, _ in runs) for runs in zip(*turns, strict=True))
        same = all(output == turns[0][0][1] for turn in turns for _, output in turn)
        measured = f"{tried / plain:.2f} times; the output is {'the same' if same else 'NOT the same'}"
        yield Figure(
            f"Scoring with a trial, {case.what}", measured, f"{TARGET} times", tried / plain <= TARGET and same
        )
        each = f"{1000 * trained / case.hours:.0f} ms an hour against {1000 * plain / case.hours:.0f}"
        yield Figure(f"Scoring during a training, {case.what}", f"{trained / plain:.2f} times; {each}")
