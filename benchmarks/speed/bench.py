"""What the parts share, each made when first needed: EDP's records, models of them, the last release, and servers."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np

from benchmarks import edp
from benchmarks.commands import run
from benchmarks.speed.release import Release
from scada.farm import Farm, load_farm
from scada.files.records import read_records
from scada.hours import Records
from scada.times import SLOT, SLOTS_PER_HOUR
from streams.kafka import publishing
from streams.settings import DEFAULT_PARTITIONS, Services
from tests.rig import Rig, Stack


class Bench:
    def __init__(self, scratch: Path, keep: Path | None) -> None:
        self.scratch, self.keep, self._open = scratch, (keep or scratch).resolve(), ExitStack()

    @cached_property
    def farm(self) -> Farm:
        return load_farm(edp.farm_file(self.keep))

    @cached_property
    def records(self) -> dict[str, Records]:
        return dict(read_records(edp.RECORDS, self.farm))

    @cached_property
    def release(self) -> Release:
        return Release(self.scratch, self.keep)

    def train(self, members: int) -> None:
        run("train", *edp.training_data(self.keep), "--members", members, "--out", self.keep / f"model-{members}")

    def model(self, members: int) -> Path:
        if not (folder := self.keep / f"model-{members}").exists():
            self.train(members)
        return folder

    def fleet(self, turbines: int, hours: int) -> dict[str, Records]:
        """Each turbine replays another stretch of EDP's complete records, as if from the start of 2017."""
        values = np.vstack([own.values[~np.isnan(own.values).any(1)] for own in self.records.values()])
        time = edp.SPLIT + SLOT * np.arange(SLOTS_PER_HOUR * hours)
        firsts = np.linspace(0, len(values) - len(time), turbines).astype(int)
        return {f"W{number}": Records(time, values[first : first + len(time)]) for number, first in enumerate(firsts)}

    @contextmanager
    def installation(self, members: int) -> Iterator[Rig]:
        """With its own topics and Redis keys, and no worker yet."""
        with closing(Rig(self._stack, self.scratch, self.model(members), DEFAULT_PARTITIONS)) as rig:
            rig.create_topics()
            yield rig
            rig.redis.flushall()

    def publish(self, rig: Rig, records: Mapping[str, Records]) -> int:
        asyncio.run(
            publishing.send(services_of(rig), publishing.in_time_order(records, self.farm), sent=lambda _: None)
        )
        return sum(map(len, records.values()))

    def close(self) -> None:
        self._open.close()

    @cached_property
    def _stack(self) -> Stack:
        stack = Stack(self.scratch / "stack")
        self._open.callback(stack.run, "stop")
        stack.run("start")
        return stack


def services_of(rig: Rig) -> Services:
    return Services(rig.stack.kafka, rig.stack.redis, rig.prefix)
