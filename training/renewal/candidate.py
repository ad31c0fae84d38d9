"""Trains a model's successor on the system's own hours, without teaching it the heat that raised an alarm."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import msgspec
import numpy as np
import torch

from models.bundle import Model
from monitor.engine.adoption import held_normals
from monitor.normal.holding import Standings
from monitor.output.alerts import Alarm, Alert, SensorAlert
from monitor.state.stored import Stored, columns_of
from scada.farm import Farm
from scada.hours import Hours
from scada.masks import Mask
from scada.operator_notes import Notes
from training.methods.method import Options, Progress
from training.methods.recipe import Recipe
from training.train import train


@dataclass(frozen=True)
class Past:
    """What the running system holds of a farm."""

    hours: Mapping[str, Hours]  # by turbine, in the columns of the model's whole farm.toml
    notes: Notes
    alerts: Iterable[Alert]
    states: Mapping[str, Stored]  # by turbine


def train_candidate(current: Model, past: Past, device: torch.device, progress: Progress = lambda *_: None) -> Model:
    """With the current model's members, recipe and seed, and its farm.toml as that now stands."""
    settings = current.training.settings
    recipe = msgspec.convert({name: settings[name] for name in Recipe.__struct_fields__ if name in settings}, Recipe)
    options = Options(seed=current.training.seed, device=device, members=settings["members"], recipe=recipe)
    left_out = Notes(masks=(*_ended(past.alerts, current.described), *_open(past.states, current.described)))
    candidate = train(past.hours, current.farm_text, Notes.joined([past.notes, left_out]), options, progress)
    training = msgspec.structs.replace(candidate.training, spared_alarms=True)
    return with_held_normals(replace(candidate, training=training), past.states)


def with_held_normals(model: Model, states: Mapping[str, Stored]) -> Model:
    """A part that is in alarm keeps the normal that raised it, however warm it already ran before the alarm."""
    residuals = model.calibration.residuals
    standings = Standings.of(model.farm, model.calibration)
    baseline, settled = residuals.baseline.copy(), residuals.settled.copy()
    for trained_as, turbine in enumerate(model.training.turbines):
        for name, ends in held_normals(states[turbine], model.farm).items() if turbine in states else ():
            signal = model.farm.position(name)
            offset, slope = baseline[trained_as, :, signal]
            above = standings.above((offset, slope), trained_as, signal, ends)
            if settled[trained_as, signal]:
                baseline[trained_as, :, signal] = standings.lowered((offset, slope), trained_as, signal, ends)
            elif not np.isnan(above).any():  # it was in alarm throughout, so training has no line of its own
                baseline[trained_as, :, signal] = standings.less((offset, slope), signal, above)
                settled[trained_as, signal] = True
    replaced = None if residuals.replaced is None else residuals.replaced & ~settled
    residuals = replace(residuals, baseline=baseline, settled=settled, replaced=replaced)
    return replace(model, calibration=replace(model.calibration, residuals=residuals))


def _ended(alerts: Iterable[Alert], farm: Farm) -> Iterator[Mask]:
    """The alert that ends an alarm, or a sensor's fault, says when that began."""
    for alert in alerts:
        if isinstance(alert, Alarm) and alert.stage == "normal":
            signals = _signals_of(alert.component, farm)
        elif isinstance(alert, SensorAlert) and alert.state == "recovered":
            signals = [alert.signal]
        else:
            continue
        since, until = sorted(int(time.timestamp()) for time in (alert.since, alert.time))
        yield from (Mask(alert.turbine, signal, since, until) for signal in signals)


def _open(states: Mapping[str, Stored], farm: Farm) -> Iterator[Mask]:
    for turbine, state in states.items():
        columns = columns_of(state)
        for component, stage, since in zip(
            state.components, columns["alarms.stage"], columns["alarms.since"], strict=True
        ):
            yield from (Mask(turbine, signal, int(since)) for signal in _signals_of(component, farm) if stage)
        for signal, fault, since in zip(state.signals, columns["sensors.fault"], columns["sensors.since"], strict=True):
            if fault:
                yield Mask(turbine, signal, int(since))


def _signals_of(component: str, farm: Farm) -> list[str]:
    return [name for name, owner in farm.owners.items() if owner == component]
