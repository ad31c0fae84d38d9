"""The compiled hourly step, which takes one turbine through one hour. `_take_hour` lists its parts in order.

Throughout, `t` is a turbine's position in its batch.
"""

from math import isnan, nan
from typing import NamedTuple

import numpy as np

from monitor.alarms.bank.cells import DAYS
from monitor.alarms.bank.means import discount
from monitor.alarms.bank.strength import standing_of
from monitor.alarms.numbers import UNEVEN
from monitor.alarms.review import Findings, review
from monitor.alarms.sample import AlarmHour
from monitor.anomalies import concentration, coverage
from monitor.anomalies.scores import Expected, judge_by_indicator, judge_by_interval, score
from monitor.base.bands import band_of
from monitor.base.compiling import Entry, compiled
from monitor.base.records import Table
from monitor.base.reference import Shared
from monitor.engine.setup import Setup
from monitor.engine.showing import show
from monitor.engine.tables import Progress, Results, Workings
from monitor.inputs.operation import Gauge, Running, running_in
from monitor.inputs.readings import NO_SIGNAL
from monitor.inputs.screening import Screened
from monitor.normal import baseline, earning, leftover, tolerance, unfamiliar
from monitor.output.alerts import NORMAL
from monitor.output.workings import EVERY, FILLED
from monitor.sensors.check import SOUND, SensorHour
from monitor.sensors.checks.power import warmth_of
from monitor.sensors.masking import check_sensors, is_pitched, source_of
from monitor.state.turbine_state import Clock, State
from scada.arrays import Flags, Floats, Ints
from scada.times import DAY, HOUR

# Two steady hours are compared for a jump only if they are at most this far apart. Across a longer pause, the residual
# may have changed slowly.
_RECENT = 3 * DAY
# A signal is far too warm if its residual is this many times the furthest that a healthy residual wanders. It is then
# withheld from the model, since its heat would spoil what is expected of other signals before any alarm is raised.
_FAR_TOO_WARM = 3
# Pitched blades mean curtailment only between these loads. Below them the blades are pitched for a start, and above
# them to hold the rated power.
_CURTAILED_FROM, _CURTAILED_TO = 0.1, 0.75
_NO_READINGS, _STANDING, _WARMING_UP, _STARTING, _UNFAMILIAR = range(1, FILLED)


class Given(NamedTuple):
    """What the step is given for a batch, beside the readings."""

    firsts: Ints  # [hours of the longest turbine], the first turbine's row in each; turbine `t` is `t` rows further on
    expected: Table[Table[Expected]]  # [rows, signals]
    computed: Flags  # [rows], whether the detector has filled in the row of `expected`
    references: Table[Table[Shared]]  # [references, signals]
    reference: Ints  # [rows], the position in `references` of the reference that holds for the row


class _Hour(NamedTuple):
    t: int
    row: int
    time: int
    trained_as: int
    running: Running
    steady: bool  # the thermal memory is full, and the turbine has run for long enough
    expectable: bool  # the thermal memory is full, the turbine runs or is steady, and training covered the conditions
    scoring: bool  # steady and expectable


@Entry
def walk(
    progress: Table[Progress],
    state: State,
    inputs: Screened,
    given: Given,
    setup: Setup,
    work: Workings,
    results: Results,
) -> None:
    """Takes each turbine through its hours, until it reaches `until`, has news, or needs new expected values."""
    for t in range(len(progress)):
        own = progress[t]
        own.unexpected = own.news = False
        while own.done < own.until and not own.news:
            row = given.firsts[own.done] + t
            _find_hidden(t, inputs.values[row], state, setup, work)
            running = running_in(setup.gauges, inputs.values[row], work.hidden[t])
            if (running.running or setup.steady_after_h == 0) and not _is_expected(t, row, inputs, given, work):
                own.unexpected = True
                break
            own.news = _take_hour(t, row, own.trained_as, running, state, inputs, given, setup, work, results)
            own.done += 1


@Entry
def warm_up(clocks: Table[Clock], time: Ints, values: Floats, gauges: Table[Gauge]) -> None:
    """Counts how long one turbine has been running through these hours, and scores none of them."""
    for row in range(len(time)):
        _count_hour(clocks[0], time[row], running_in(gauges, values[row], np.isnan(values[row])).running)
        clocks[0].time = time[row]


@compiled
def _take_hour(
    t: int,
    row: int,
    trained_as: int,
    running: Running,
    state: State,
    inputs: Screened,
    given: Given,
    setup: Setup,
    work: Workings,
    results: Results,
) -> bool:
    """Takes one turbine through one hour. Returns whether a sensor's mask or a component's stage has changed."""
    clock = state.clock[t][0]
    time = inputs.time[row]
    shared = given.references[given.reference[row]]
    _pass_pause(t, row, time, inputs.thin[row], state, results)
    warm = _count_hour(clock, time, running.running)
    steady = warm and clock.running_h >= setup.steady_after_h
    expectable = warm and (running.running or steady) and running.covered
    hour = _Hour(t, row, time, trained_as, running, steady, expectable, steady and expectable)

    tolerance.add_up_losses(setup.losses, setup.meanings, work.hidden[t], work.lost[t])
    normals, values = setup.normals[trained_as], inputs.values[row]
    unfamiliar.widen(work.lost[t], clock.weather, setup.gauges, setup.meanings, normals, values, work.hidden[t])
    _adjust_to_baseline(hour, values, given.expected[row], shared, state, setup, work)
    news = _check_sensors(hour, inputs, given.expected[row], state, setup, work)
    _find_anomalies(hour, inputs, given.expected[row], state, setup, work, results)
    news |= _review_alarms(hour, shared, state, setup, work)
    _measure_drift(hour, shared, state, setup, work)
    _record(hour, inputs, given.expected[row], state, setup, results)
    results.hours[row].unscored = _why_unscored(hour, warm, inputs)
    if news or time // EVERY != clock.time // EVERY:
        results.hours[row].shown = True
        show(results.workings[row], t, trained_as, state, work.samples[t], shared, setup)
    clock.time = time
    return news


@compiled
def _find_hidden(t: int, values: Floats, state: State, setup: Setup, work: Workings) -> None:
    """Sets which signals are `hidden` in this hour, and which are `withheld` from the detector.

    A faulty sensor must not shape what is expected of the other signals. Nor must a signal that is far too warm, or
    whose component is in alarm. But a published method is still given the warm signals: it abstains or errs widely on a
    signal that it cannot see, so its alarm would never end.
    """
    for signal in range(len(values)):
        meaning = setup.meanings[signal]
        faulty = state.sensors[t][signal].fault != SOUND
        in_alarm = meaning.monitored and state.alarms[t][meaning.component].stage > NORMAL
        too_warm = in_alarm or state.latest[t][signal].far_too_warm
        work.hidden[t, signal] = faulty or isnan(values[signal])
        work.withheld[t, signal] = faulty or (too_warm and not setup.published)


@compiled
def _is_expected(t: int, row: int, inputs: Screened, given: Given, work: Workings) -> bool:
    """Returns whether the row's expected values were computed with the very signals hidden that must be hidden now."""
    for signal in range(work.withheld.shape[1]):
        if given.expected[row][signal].hidden != (work.withheld[t, signal] or isnan(inputs.values[row, signal])):
            return False
    return given.computed[row]


@compiled
def _pass_pause(t: int, row: int, time: int, thin: bool, state: State, results: Results) -> None:
    """Accounts for the hours that are missing before this one, in the leftover heat and the days' concentrations."""
    clock = state.clock[t][0]
    missing_h = (time - clock.time) // HOUR - 1 if clock.time else 0
    for own in state.leftovers[t]:
        leftover.pass_gap(own, missing_h + thin)
    if missing_h and clock.time >= clock.started:  # a day of the warm-up has no concentration
        if concentration.cuts_a_day_short(clock.time, time):
            results.hours[row].day_cut_short = clock.time // DAY * DAY
        for signal in range(len(state.days[t])):
            days = state.days[t][signal]
            results.signals[row][signal].cut_short = concentration.concentration(days, clock.time % DAY // HOUR + 1)
            concentration.skip(days, clock.time, time)


@compiled
def _count_hour(clock: Clock, time: int, running: bool) -> bool:
    """Counts the hour on the turbine's clock. Returns whether the thermal memory was full when the hour began."""
    unbroken = time == clock.time + HOUR
    clock.running_h = (clock.running_h + 1 if unbroken else 1) if running else 0
    warm = clock.cold_h == 0
    clock.cold_h = max(clock.cold_h - 1, 0)
    return warm


@compiled
def _adjust_to_baseline(
    hour: _Hour,
    values: Floats,
    by_model: Table[Expected],
    shared: Table[Shared],
    state: State,
    setup: Setup,
    work: Workings,
) -> None:
    """Sets `work.expected` to the model's expected values plus the baselines, and lets new baselines learn."""
    baselines, normals = state.baselines[hour.t], setup.normals[hour.trained_as]
    to_learn = np.full(len(values), nan)
    learning = False
    for signal in range(len(values)):
        expected = by_model[signal].value if hour.steady or hour.expectable else nan
        work.expected[hour.t, signal] = baseline.adjusted(baselines[signal], normals[signal], expected)
        may_be_swapped = state.sensors[hour.t][signal].swap.pair > 0
        if baselines[signal].hours_left and hour.scoring and not (work.hidden[hour.t, signal] or may_be_swapped):
            to_learn[signal] = expected
            learning = True
    if learning:
        verdicts = baselines["hotter"].copy()
        earning.learn(baselines, normals, setup.meanings, setup.rules.bank.precision, to_learn, values, shared)
        for signal in range(len(values)):
            if baselines[signal].hotter != verdicts[signal] and not isnan(to_learn[signal]):
                work.expected[hour.t, signal] = baseline.adjusted(baselines[signal], normals[signal], to_learn[signal])
                # The new line makes the residual leap, which the sensor checks must not take for a jump.
                state.sensors[hour.t][signal].shift.last_residual = nan
    for signal in range(len(values)):
        if baseline.is_guess(baselines[signal]):
            work.expected[hour.t, signal] = nan


@compiled
def _check_sensors(
    hour: _Hour, inputs: Screened, by_model: Table[Expected], state: State, setup: Setup, work: Workings
) -> bool:
    """Prepares and runs the sensor checks. Returns whether a sensor's mask has changed."""
    t, row = hour.t, hour.row
    clock, states, sensors = state.clock[t][0], state.sensors[t], work.sensors[t]
    for signal in range(len(sensors)):
        sensor = sensors[signal]
        sensor.value = inputs.values[row, signal]
        sensor.checked = inputs.checked[row, signal]
        sensor.fault = states[signal].fault
        sensor.in_use = sensor.checked and sensor.fault == SOUND
        sensor.withheld = work.withheld[t, signal]
        sensor.found = sensor.recovered = 0
        sensor.in_doubt = sensor.named = False

    steady = hour.steady and inputs.unbroken[row]
    limits = setup.checks.limits[hour.trained_as]
    pitched = is_pitched(sensors, limits, work.hidden[t])
    # The wind is not judged in curtailment, since the load then says little about the wind.
    held_back = pitched and _CURTAILED_FROM < hour.running.load < _CURTAILED_TO
    power = setup.checks.power
    # While the power is contradicted, no other signal is judged by its expected value, which rests on the power.
    contradicted = power >= 0 and sensors[power].in_use and states[power].power.wrong_h > 0
    for signal in range(len(sensors)):
        unsure = work.lost[t][signal].too_rough or (held_back and setup.meanings[signal].is_wind)
        reliable = steady and not unsure and (signal == power or not contradicted)
        sensors[signal].expected = work.expected[t, signal] if reliable else nan
        own, normal = state.baselines[t][signal], setup.normals[hour.trained_as][signal]
        sensors[signal].as_trained = baseline.as_trained(own, normal, by_model[signal].value) if reliable else nan

    warmth = warmth_of(sensors, work.expected[t], setup.meanings, limits) if hour.expectable else nan
    checked = SensorHour(steady, hour.running.turning, pitched, hour.time - clock.last_steady <= _RECENT, warmth)
    if steady:
        clock.last_steady = hour.time
    readings = inputs.readings[row]
    return check_sensors(states, sensors, readings, setup.meanings, setup.checks, hour.trained_as, checked, hour.time)


@compiled
def _find_anomalies(
    hour: _Hour,
    inputs: Screened,
    by_model: Table[Expected],
    state: State,
    setup: Setup,
    work: Workings,
    results: Results,
) -> None:
    """Scores each signal against its interval, and sets the `Sample` and `Observed` that the alarms are given."""
    t, row = hour.t, hour.row
    scores, signals = results.scores[row], results.signals[row]
    ambient_error = 0.0
    for signal in range(len(scores)):
        if setup.meanings[signal].is_ambient and not work.hidden[t, signal]:
            error = state.sensors[t][signal].shift.drift / setup.normals[hour.trained_as][signal].degree
            ambient_error = min(ambient_error, error)

    for signal in range(len(scores)):
        result, own, lost = scores[signal], state.baselines[t][signal], work.lost[t][signal]
        normal = setup.normals[hour.trained_as][signal]
        source = source_of(state.sensors[t], work.sensors[t], signal)
        in_use = setup.meanings[signal].monitored and source != NO_SIGNAL
        signals[signal].source = source if in_use else signal
        value = inputs.values[row, source] if in_use else nan
        expected = work.expected[t, signal]
        usable = hour.expectable and not isnan(value)
        score(result, value, expected, usable, hour.scoring)

        sample = work.samples[t][signal]
        left = 0.0
        by_weather = lost.unfamiliar * lost.unfamiliar
        if setup.published:
            judge_by_interval(result, by_model[signal], nan, nan, left)
        else:
            if not inputs.thin[row]:  # a thin hour has already been counted as an hour of a gap
                hard_day = normal.hard_day + own.offset
                left = leftover.heat_left(state.leftovers[t][signal], result.residual, hard_day - expected)
            below, above = tolerance.interval(normal, by_model[signal].value, lost.hourly + by_weather)
            judge_by_interval(result, by_model[signal], below, above, left)
            sample.roughness = tolerance.roughness(normal, result.half_width)
        sample.residual = result.residual - left
        sample.steady = result.scored
        if setup.has_own_rule:
            judge_by_indicator(result, by_model[signal], setup.rules.paper[signal].warning, usable and hour.scoring)
        earned = own.offset if own.hotter == baseline.EARNED else nan
        misfit = earning.misfit(own, normal)
        sample.allowance = tolerance.allowance(normal, lost.lasting + by_weather, earned, ambient_error) + misfit
        uneven = lost.lasting + UNEVEN * UNEVEN * by_weather
        sample.own_allowance = tolerance.allowance(normal, uneven, earned, ambient_error) + misfit
        sample.unfamiliar = lost.unfamiliar > normal.degree
        sample.in_doubt = work.sensors[t][signals[signal].source].in_doubt
        sample.uncured = baseline.is_uncured(own)
        sample.learning = own.hours_left > 0 and not baseline.is_cure_unproven(own)
        sample.renewed = own.renewed
        sample.accepted = own.accepted

        observed = work.observed[t][signal]
        observed.value = value
        observed.highest = inputs.readings[row][source].highest if in_use else nan
        observed.above_model = value - by_model[signal].value if hour.scoring else nan
        observed.indicator = result.indicator
        if sample.steady:
            observed.far_above = value > result.upper + normal.reach
        else:
            observed.far_above = not value <= normal.hard_day + own.offset


@compiled
def _review_alarms(hour: _Hour, shared: Table[Shared], state: State, setup: Setup, work: Workings) -> bool:
    """Takes a newly masked sensor's error out of the cells, and reviews the stages. Returns whether any changed."""
    t = hour.t
    context_in_doubt = hour.running.by_wind_alone
    context_named = False
    for signal in range(len(shared)):
        meaning, sensor = setup.meanings[signal], work.sensors[t][signal]
        context_in_doubt |= sensor.in_doubt and (meaning.is_power or meaning.is_ambient)
        context_named |= sensor.named and sensor.fault == SOUND and not meaning.monitored
    for signal in range(len(shared)):
        sensor = work.sensors[t][signal]
        named = sensor.named and sensor.fault == SOUND
        if named or context_named:
            discount(state.heats[t][signal], setup.rules.bank.cells, state.sensors[t][signal].shift.drift, named)

    load = hour.running.load
    return review(
        state.alarms[t],
        state.heats[t],
        state.rules[t],
        work.samples[t],
        work.observed[t],
        shared,
        setup.rules,
        AlarmHour(hour.time, load, band_of(load), hour.trained_as, context_in_doubt),
        Findings(work.strengths[t], work.verdicts[t]),
    )


@compiled
def _measure_drift(hour: _Hour, shared: Table[Shared], state: State, setup: Setup, work: Workings) -> None:
    """Sets the model's drift: how far signals stray from their expected values, as a share of their thresholds.

    Only scored signals whose component is not in alarm count, and they count whether they are warm or cold. If there is
    no such signal, the drift stays as it was.
    """
    t, bank = hour.t, setup.rules.bank
    total = 0.0
    calm = 0
    for signal in range(len(shared)):
        sample = work.samples[t][signal]
        if sample.steady and state.alarms[t][setup.meanings[signal].component].stage == NORMAL:
            heat, threshold = state.heats[t][signal], bank.thresholds[hour.trained_as][signal][DAYS]
            usual = standing_of(heat, DAYS, bank.cells[DAYS], threshold, shared[signal], sample).threshold
            total += abs(heat.cells[DAYS].level) / (setup.rules.strictness * usual * threshold.degree)
            calm += 1
    if calm:
        state.clock[t][0].drift = total / calm


@compiled
def _why_unscored(hour: _Hour, warm: bool, inputs: Screened) -> int:
    """Returns why the hour was not scored, as a position in `UNSCORED`. That is 0 for a scored hour."""
    if inputs.filled[hour.row]:
        return FILLED
    if inputs.stands_for_service[hour.row]:
        return _STANDING
    if inputs.thin[hour.row]:
        return _NO_READINGS
    if hour.scoring:
        return 0
    if not (hour.running.running or hour.steady):
        return _STANDING
    if not warm:
        return _WARMING_UP
    return _UNFAMILIAR if hour.steady else _STARTING


@compiled
def _record(
    hour: _Hour, inputs: Screened, by_model: Table[Expected], state: State, setup: Setup, results: Results
) -> None:
    """Writes the hour's results, and updates the concentrations, the coverage and which signals are far too warm."""
    t, row = hour.t, hour.row
    scores, signals = results.scores[row], results.signals[row]
    results.hours[row].producing = hour.running.running
    results.hours[row].load = hour.running.load
    results.hours[row].drift = state.clock[t][0].drift

    any_residual = False
    for own in scores:
        any_residual |= not isnan(own.residual)
    scored = np.zeros(len(state.alarms[t]), dtype=np.bool_)
    blind = np.ones(len(state.alarms[t]), dtype=np.bool_)
    for signal in range(len(scores)):
        result, days, meaning = signals[signal], state.days[t][signal], setup.meanings[signal]
        faulty = state.sensors[t][signal].fault != SOUND
        result.masked = faulty or isnan(inputs.values[row, signal])
        result.faulty = faulty and not inputs.by_hand[row, signal]
        result.learning = state.baselines[t][signal].hours_left > 0
        result.concentration = nan
        if not meaning.monitored:
            continue
        result.abstained = setup.has_own_rule and not result.masked and isnan(by_model[signal].offset)
        concentration.count_hour(days, hour.time, scores[signal])
        result.concentration = concentration.concentration(days, 24)
        if (hour.time + HOUR) % DAY == 0:
            concentration.close_day(days)
        if any_residual:
            reach = setup.normals[hour.trained_as][signal].reach
            state.latest[t][signal].far_too_warm = scores[signal].residual > _FAR_TOO_WARM * reach
        scored[meaning.component] |= scores[signal].scored
        blind[meaning.component] &= (result.masked and result.source == signal) or result.abstained

    turning = hour.running.may_be_turning and not inputs.stands_for_service[row]
    for component in range(len(scored)):
        told, alarm, covered = (
            results.components[row][component],
            state.alarms[t][component],
            state.coverage[t][component],
        )
        coverage.follow(covered, scored[component], blind[component], turning, inputs.thin[row])
        told.monitored = coverage.is_monitored(covered)
        told.unscored_h = covered.unscored_h
        told.stage = alarm.stage
        told.since = alarm.since
        told.nearness = alarm.nearness
