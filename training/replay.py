"""Runs the bank over held-out residuals, at many settings at once. The farm's days are closed as they are live."""

from collections import defaultdict
from math import isnan
from typing import NamedTuple

import numpy as np

from models.bundle import Model
from monitor.alarms.bank import siblings
from monitor.alarms.bank.cells import NEIGHBOURS, ROWS
from monitor.alarms.bank.means import Heat, follow, takes
from monitor.alarms.bank.strength import Strength, judge, measure
from monitor.alarms.bank.thresholds import Bank
from monitor.alarms.sample import AlarmHour, Sample
from monitor.alarms.stages import AlarmState, Verdict, begin, settle
from monitor.base.bands import band_of
from monitor.base.compiling import Entry, compiled
from monitor.base.records import Record, Table, blank
from monitor.base.reference import LAG_DAYS, References, Shared, references_for
from monitor.fleet.days import parts_of
from monitor.fleet.fleet import Part
from monitor.fleet.join import Join
from monitor.inputs.operation import Operation
from monitor.normal.tolerance import Normal, interval, normals_of, roughness
from monitor.output.alerts import WARNING
from scada.arrays import Floats, Ints
from scada.times import DAY, YEAR
from training.history import History


class HeldOut(NamedTuple):
    """Healthy hours, turbine after turbine. Arrays start with [rows]."""

    turbine: Ints
    time: Ints
    load: Floats
    expected: Floats  # [rows, signals], NaN where the hour is not steady
    residual: Floats
    normals: Table[Table[Normal]]  # [turbines, signals]
    references: Table[Table[Shared]]  # [references, signals]
    reference: Ints  # a position in those
    years: float  # of one turbine, that they stand for


class Sums(Record):
    """Of one cell of one signal: its level, at the usual roughness, in the hours that it took."""

    hours: int
    squares: float
    joint_squares: float  # the same for the mean of its component


class Replayed(NamedTuple):
    sums: np.ndarray  # [turbines, signals, cells] of `Sums`
    warnings: Ints  # [settings], entries into `warning` or above


class _Turbine(NamedTuple):
    """What the bank remembers, and works on."""

    heats: Table[Heat]
    samples: Table[Sample]
    strengths: Table[Table[Strength]]
    alarms: Table[Table[AlarmState]]  # [settings, components]
    verdicts: Table[Verdict]


def held_out_hours(model: Model, history: History, expected: Floats) -> HeldOut:
    farm = model.farm
    rows = np.flatnonzero(history.healthy)
    turbine, time, values = history.turbine[rows], history.hours.time[rows], history.hours.values[rows]
    load = Operation(farm, history.envelope).load(values)
    residual = np.where(farm.monitored, values - expected[rows], np.nan)
    parts = defaultdict[int, list[Part]](list)
    for number, day, part in parts_of(turbine=turbine, time=time, residual=residual[:, farm.monitored], load=load):
        parts[day].append((history.turbines[number], day, part))
    closed = _close_days(model, parts)
    references, reference = references_for([closed], turbine=0 * turbine, time=time, monitored=farm.monitored)
    normals = normals_of(farm, model.calibration)
    years = sum(map(len, parts.values())) * DAY / YEAR
    return HeldOut(turbine, time, load, expected[rows], residual, normals, references, reference, years)


def replay(bank: Bank, held_out: HeldOut, strictness: Floats) -> Replayed:
    """`strictness` is [settings]. No sensor is in doubt, and no part is replaced."""
    turbines, signals = len(held_out.normals) - 1, len(bank.meanings)
    components = int(bank.meanings["component"].max()) + 1
    replayed = Replayed(blank(Sums, turbines, signals, len(ROWS)), np.zeros(len(strictness), dtype=np.int64))
    for number in range(turbines):
        turbine = _Turbine(
            heats=blank(Heat, signals),
            samples=blank(Sample, signals),
            strengths=blank(Strength, components, len(ROWS)),
            alarms=blank(AlarmState, len(strictness), components),
            verdicts=blank(Verdict, components),
        )
        _replay_turbine(np.flatnonzero(held_out.turbine == number), turbine, bank, held_out, strictness, replayed)
    return replayed


def _close_days(model: Model, parts: dict[int, list[Part]]) -> References:
    fleet = Join(model, strictness=1.0).fleet()
    closed: dict[int, bytes] = {}
    for day in sorted(parts):
        fleet.reach(day)
        closed[day - LAG_DAYS] = fleet.references.get(day - LAG_DAYS, b"")
        fleet.take(parts[day])
    return closed


@Entry
def _replay_turbine(
    rows: Ints, turbine: _Turbine, bank: Bank, held_out: HeldOut, strictness: Floats, replayed: Replayed
) -> None:
    for row in rows:
        number = held_out.turbine[row]
        shared = held_out.references[held_out.reference[row]]
        hour = AlarmHour(held_out.time[row], held_out.load[row], band_of(held_out.load[row]), number, False)
        for signal in range(len(shared)):
            sample, normal = turbine.samples[signal], held_out.normals[number][signal]
            sample.residual = held_out.residual[row, signal]
            sample.steady = not isnan(sample.residual)
            sample.roughness = roughness(normal, interval(normal, held_out.expected[row, signal], 0.0)[1])
        siblings.compare(turbine.samples, bank)
        scored = False
        for signal in range(len(shared)):
            if bank.meanings[signal].monitored:
                sample, heat = turbine.samples[signal], turbine.heats[signal]
                follow(heat, sample, shared[signal], bank.cells, bank.thresholds[number][signal], hour)
                scored |= sample.steady or heat.closed_h > 0
        if not scored:
            continue
        if not len(strictness):
            _add_squares(replayed.sums[number], turbine, bank, hour)
            continue
        siblings.find_cooling(turbine.samples, turbine.heats, bank)
        measure(turbine.strengths, turbine.heats, turbine.samples, shared, bank, hour)
        for setting in range(len(strictness)):
            replayed.warnings[setting] += _count_warnings(turbine, setting, bank, strictness[setting], hour.band)


@compiled
def _add_squares(sums: Table[Table[Sums]], turbine: _Turbine, bank: Bank, hour: AlarmHour) -> None:
    thresholds = bank.thresholds[hour.trained_as]
    for signal in range(len(turbine.heats)):
        meaning = bank.meanings[signal]
        for position in range(len(bank.cells) if meaning.monitored else 0):
            cell, heat = bank.cells[position], turbine.heats[signal]
            hours = heat.closed_h if cell.against == NEIGHBOURS else int(takes(cell, turbine.samples[signal], hour))
            if not hours:
                continue
            level = rough = 0.0
            for sibling in range(meaning.first, meaning.end):
                if bank.meanings[sibling].component == meaning.component:
                    level += turbine.heats[sibling].cells[position].level / thresholds[sibling][position].degree
                    rough += turbine.heats[sibling].cells[position].roughness
            joint = level / rough * thresholds[signal][position].degree
            alone = heat.cells[position].level / heat.cells[position].roughness
            own = sums[signal][position]
            own.hours += hours
            own.squares += hours * alone * alone
            own.joint_squares += hours * joint * joint


@compiled
def _count_warnings(turbine: _Turbine, setting: int, bank: Bank, strictness: float, band: int) -> int:
    count = 0
    for component in range(len(turbine.verdicts)):
        alarm, verdict = turbine.alarms[setting][component], turbine.verdicts[component]
        begin(verdict, alarm)
        verdict.judged = True
        judge(alarm, verdict, turbine.strengths[component], bank.cells, strictness)
        settle(alarm, verdict, band)
        count += verdict.former < WARNING <= alarm.stage
    return count
