"""Runs the alarm rules over held-out residuals at many settings at once, and counts the warnings that they raise."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.bundle import Model
from models.detector import Expectation
from monitor.alarms.rule import Evidence
from monitor.alarms.rules.level import LevelRule
from monitor.alarms.stages import AlarmState, Stages, combine
from monitor.anomalies.concentration import AnomalyState
from monitor.anomalies.scores import score
from monitor.fleet.reference import Reference
from monitor.inputs.operation import Operation
from monitor.normal.tolerance import AGEING, Tolerance
from monitor.output.alerts import WARNING
from scada.arrays import Floats, Ints
from scada.times import DAY, HOUR, YEAR
from training.history import History

# Scored hours are cut into stretches, which run side by side. These bound the time that it takes.
_STRETCH_H = 1200
_FEWEST_STRETCHES = 24
_MOST_STRETCHES = 72


@dataclass(frozen=True, kw_only=True)
class HeldOut:
    """Stretches of healthy scored hours. Arrays are [hours, stretches, ...], and NaN after a stretch's end."""

    trained_as: Ints  # [stretches]
    residual: Floats
    half_width: Floats
    load: Floats
    years: float  # of healthy time that they stand for
    distinct_years: float  # the same without the repeats


def held_out_stretches(model: Model, history: History, expected: Floats, seed: int) -> HeldOut:
    """A stretch may be taken several times. Each gets an ageing of its own, which the training year cannot show."""
    farm = model.farm
    residuals = model.calibration.residuals
    stretches = [
        (turbine, part)
        for turbine, rows in history.by_turbine()
        if len(own := np.flatnonzero(history.steady[rows]) + rows.start)
        for part in np.array_split(own, -(-len(own) // _STRETCH_H))
    ]
    count = min(max(len(stretches), _FEWEST_STRETCHES), _MOST_STRETCHES)
    chosen = [stretches[number * len(stretches) // count] for number in range(count)]
    shape = (max(len(rows) for _, rows in chosen), count, len(farm.signals))
    residual, half_width, load = np.full(shape, np.nan), np.full(shape, np.nan), np.full(shape[:2], np.nan)
    tolerance = Tolerance(farm, residuals)
    random = np.random.default_rng(seed)
    for number, (turbine, rows) in enumerate(chosen):
        values = history.hours.values[rows]
        expectation = replace(Expectation.blank(values.shape), value=expected[rows])
        _, above = tolerance.interval(
            expectation, trained_as=np.full(len(rows), turbine), blur=tolerance.blur(np.isnan(values))
        )
        ageing = AGEING * residuals.degree * random.standard_normal(len(farm.signals))
        residual[: len(rows), number] = values - expected[rows] + np.linspace(0, 1, len(rows))[:, None] * ageing
        half_width[: len(rows), number] = above
        load[: len(rows), number] = Operation(farm, history.envelope).load(values)
    days = sum(
        len(np.unique(history.hours.time[rows][history.healthy[rows]] // DAY)) for _, rows in history.by_turbine()
    )
    share = sum(len(rows) for _, rows in chosen) / history.steady.sum()
    return HeldOut(
        trained_as=np.array([turbine for turbine, _ in chosen]),
        residual=residual,
        half_width=half_width,
        load=load,
        years=days * DAY / YEAR * share,
        distinct_years=days * DAY / YEAR * min(share, 1),
    )


def warnings_a_year(
    model: Model, held_out: HeldOut, strictness: Mapping[str, Floats], groups: Sequence[Sequence[str]]
) -> Floats:
    """[groups, settings]: entries into `warning` by each group of rules. Each rule's `strictness` is [settings]."""
    farm = model.farm
    stretches = len(held_out.trained_as)
    settings = len(strictness[LevelRule.name])

    def blank_state() -> AlarmState:
        state = AlarmState.blank(signals=len(farm.signals), components=len(farm.components))
        return state.map(lambda array: array.repeat(settings * stretches, axis=0))

    stages = Stages(model, further=True)
    shared = blank_state()
    states = [blank_state() for _ in groups]
    entries = np.zeros((len(groups), settings * stretches))
    for hour in _hours(model, held_out, strictness, shared):
        verdicts = stages.verdicts(shared, hour)
        for group, state, own in zip(groups, states, entries, strict=True):
            stage = combine(state, {name: verdicts[name] for name in group})
            own += ((stage >= WARNING) & (state.stage < WARNING)).sum(1)
            state.stage[:] = stage
    return entries.reshape(len(groups), settings, stretches).sum(2) / held_out.years


def _hours(model: Model, held_out: HeldOut, strictness: Mapping[str, Floats], state: AlarmState) -> Iterator[Evidence]:
    """Rows are each stretch at the first setting, then each at the second, and so on. No sensor is in doubt.

    Each turbine is on its own, where the rules that have a budget are at their most prone to false alarms.
    """
    farm = model.farm
    stretches = len(held_out.trained_as)
    stretch = np.tile(np.arange(stretches), len(strictness[LevelRule.name]))
    by_row = {name: own.repeat(stretches)[:, None] for name, own in strictness.items()}
    trained_as = held_out.trained_as[stretch]
    threshold = by_row[LevelRule.name] * Tolerance(farm, model.calibration.residuals).threshold[trained_as]
    zeros = np.zeros(threshold.shape)
    nothing = np.zeros(threshold.shape, dtype=bool)
    past = AnomalyState.blank(signals=len(farm.signals), components=len(farm.components))
    alone = Reference.none(*threshold.shape)
    expectation = Expectation.blank(threshold.shape)
    for number, load in enumerate(held_out.load):
        residual = held_out.residual[number, stretch]
        above = held_out.half_width[number, stretch]
        usable = farm.monitored & ~np.isnan(residual)
        scores = score(
            values=residual,
            expected=zeros,
            interval=(-above, above),
            usable=usable,
            scoring=usable.any(1),
            expectation=expectation,
            rule=None,
        )
        yield Evidence(
            time=np.full(len(stretch), (number + 1) * HOUR),
            trained_as=trained_as,
            scoring=usable.any(1),
            load=load[stretch],
            values=residual,
            highest=residual,
            scores=scores,
            judged=farm.greatest(scores.scored),
            strictness=by_row,
            threshold=threshold,
            allowance=zeros,
            profile=state.profile,
            reference=alone,
            gap=state.gap,
            monitored=farm.monitored,
            learning=nothing,
            renewed=nothing,
            above_model=residual,
            in_doubt=nothing,
            context_in_doubt=nothing[:, :1],
            cure_unproven=nothing,
            offset=zeros,
            past=past,
            shifted=nothing,
            before_shift=zeros,
        )
