"""The shapes that real faults have, as heat to add to real records. docs/evaluation.md describes each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from monitor.output.alerts import WARNING, WATCH
from scada.arrays import Floats

_EPISODE_EVERY_H = 30
_EPISODE_WIDTHS_H = np.array([2.0, 2.5, 3.0])


@dataclass(frozen=True, kw_only=True)
class Course:
    """Where each record stands in a run. Arrays are [records]."""

    days: Floats
    hours: Floats  # of production
    load: Floats  # power over rated power


@dataclass(frozen=True, kw_only=True)
class Shape:
    heat: Callable[[Course], Floats]  # in sizes: a size is the end of the component's ramp in the fault drill
    days: int
    stage: int = WARNING  # that a hit must reach
    within_h: int | None = None  # of production
    must_stay: bool = False
    repair_day: int | None = None  # when work is logged, from which the time to a hit then counts
    component: str | None = None  # the only one that it heats
    # Takes the number of the component's like signals, and gives each one's share of the heat. The shares move on by
    # one signal from run to run. Without it, the signals are those of the fault drill.
    shares: Callable[[int], Floats] | None = None
    at_the_end: bool = False  # a hit is at that stage in the run's last hour, and no real repair comes before
    harmless: bool = False  # so that a hit is a false alarm


def _episodes(course: Course) -> Floats:
    number, into = np.divmod(course.hours, _EPISODE_EVERY_H)
    width = _EPISODE_WIDTHS_H[number.astype(int) % len(_EPISODE_WIDTHS_H)]
    return 2 * np.sin(np.pi * np.minimum(into / width, 1))


def _rising(to: float, share: Floats) -> Floats:
    return to * np.minimum(share, 1)


def _one_of_three(signals: int) -> Floats:
    return np.eye(signals)[0] * (signals >= 3)


SHAPES = {
    "runaway": Shape(heat=lambda course: _rising(3, course.hours / 48), days=14, within_h=40),
    "cooling_stops": Shape(heat=lambda course: 3 * (1 - np.exp(-course.hours)), days=14, within_h=10),
    "under_load": Shape(heat=lambda course: 2 * course.load**2, days=90, must_stay=True),
    "episodes": Shape(heat=_episodes, days=30, stage=WATCH),
    # It comes on over two days, since a step between two records is a sensor's fault.
    "no_cure": Shape(heat=lambda course: _rising(2, course.hours / 48), days=35, within_h=72, repair_day=20),
    "creep": Shape(heat=lambda course: _rising(1 / 3, course.days / 90), days=150, stage=WATCH, component="gearbox"),
    "one_winding": Shape(
        heat=lambda course: _rising(1 / 5, course.days / 20),
        days=60,
        stage=WATCH,
        component="generator",
        shares=_one_of_three,
    ),
    "ill_replacement": Shape(
        heat=lambda course: 1.5 * course.load**2,
        days=45,
        stage=WATCH,
        repair_day=0,
        shares=lambda signals: np.where(np.arange(signals) < 2, 1.0, 0.0),
        at_the_end=True,
    ),
    "sound_replacement": Shape(
        heat=lambda course: np.full(len(course.days), 1 / 5),
        days=60,
        repair_day=0,
        shares=lambda signals: np.resize([1.0, -1.0], signals),
        harmless=True,
    ),
}
