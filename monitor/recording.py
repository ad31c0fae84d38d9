"""Writes what the steps have found into a batch's health."""

import numpy as np

from models.bundle import Model
from models.detector import Expectation
from monitor.anomalies import concentration
from monitor.anomalies.scores import Scores
from monitor.inputs.circumstances import Conditions
from monitor.inputs.operation import Operation
from monitor.inputs.screening import Screened
from monitor.output import coverage
from monitor.output.health import Health
from monitor.state.turbine_state import State
from monitor.step import Step
from scada.arrays import any_along
from scada.batch import Batch


def record_hour(health: Health, step: Step, conditions: Conditions, scores: Scores) -> None:
    state = step.state
    rows = step.rows
    health.producing[rows] = conditions.hour.running
    health.faulty[rows] = state.sensors.faulty
    health.learning[rows] = state.baseline.hours_left > 0
    health.expected[rows] = scores.expected
    health.lower[rows] = scores.lower
    health.upper[rows] = scores.upper
    health.indicator[rows] = scores.indicator
    health.scored[rows] = scores.scored
    health.anomaly[rows] = scores.anomaly
    health.concentration[rows] = concentration.count(state.anomalies, step.time, scores)
    health.stage[rows] = state.alarms.stage
    health.since[rows] = state.alarms.since
    health.nearness[rows] = state.alarms.nearness
    health.load[rows] = conditions.hour.load
    health.drift[rows] = state.drift


def record_unused(health: Health, model: Model, inputs: Screened, expectation: Expectation) -> None:
    """For all rows at once."""
    health.masked[:] = inputs.missing | health.faulty
    health.faulty[:] &= ~inputs.by_hand
    if model.detector.rule:
        health.abstained[:] = model.farm.monitored & ~health.masked & np.isnan(expectation.offset)


def record_coverage(health: Health, operation: Operation, batch: Batch, inputs: Screened, state: State) -> None:
    """For all rows at once, after `record_unused`."""
    farm = operation.farm
    health.monitored[:], health.unscored_h[:] = coverage.follow(
        state.coverage,
        batch,
        turning=operation.may_be_turning(inputs.values, health.masked),
        thin=~any_along(~np.isnan(batch.hours.values), 1),
        scored=farm.greatest(health.scored),
        blind=~farm.greatest(~health.masked & ~health.abstained),
    )
