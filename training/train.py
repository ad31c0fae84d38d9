"""From a farm's hours to a model: select, fit, calibrate."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from models.bundle import Model, Training
from models.calibration import Calibration
from models.networks.cnn import Cnn
from models.networks.rnn import Rnn
from monitor.inputs.operation import STEADY_AFTER_H
from scada.arrays import mean_present
from scada.errors import InputError, suggest
from scada.farm import Farm, parse_farm
from scada.hours import Hours
from scada.operator_notes import Notes
from scada.times import HOUR
from training.bank import with_bank
from training.curves.learn import learn_curves
from training.history import select
from training.methods.autoencoder import fit_autoencoder
from training.methods.cgan import fit_cgan
from training.methods.classifier import fit_classifier
from training.methods.lstm import fit_lstm
from training.methods.method import Method, Options, Progress
from training.methods.paper import fit_paper
from training.methods.pinet import fit_pinet
from training.neighbours import calibrate_neighbours
from training.peers import calibrate_peers
from training.residuals import calibrate_residuals, held_out_expected, observe
from training.seasons import days_met, seasons_in_words, usual_weather
from training.sensor_limits import calibrate_sensors
from training.siblings import calibrate_siblings
from training.vetting.vet import Vetted, vet

METHODS = {
    "mae": Method(fit_autoencoder, ("members", "recipe"), published=False, steady_after_h=STEADY_AFTER_H),
    "mae-paper": Method(fit_paper, ("members", "recipe")),
    "cgan": Method(fit_cgan, ("targets", "indicator")),
    "lstm": Method(fit_lstm, ("targets",)),
    "pinet": Method(fit_pinet, ("targets", "physics")),
    "cnn": Method(partial(fit_classifier, Cnn), ()),
    "rnn": Method(partial(fit_classifier, Rnn), ()),
    "lightgbm": Method(partial(fit_classifier, None), ()),
}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"Unknown --method {name!r}. {suggest(name, METHODS)}")
    return METHODS[name]


def healthy_history(hours: Mapping[str, Hours], farm: Farm, notes: Notes, options: Options) -> Vetted:
    method = method_named(options.method)
    history, warnings = select(hours, farm, notes, method.steady_after_h)
    history, episodes, changes = Vetted(history, [], []) if method.published else vet(history, options)
    usual = None if method.published else usual_weather(history)
    history = replace(history, envelope=replace(history.envelope, usual_weather=usual))
    warnings += seasons_in_words(history)
    return Vetted(history, warnings + episodes, changes)


def train(
    hours: Mapping[str, Hours], farm_text: str, notes: Notes, options: Options, progress: Progress = lambda *_: None
) -> Model:
    farm, method = parse_farm(farm_text), method_named(options.method)
    history, warnings, changes = healthy_history(hours, farm, notes, options)
    fitted = method.fit(history, options, progress)

    inputs = observe(history, fitted.detector)
    expected = held_out_expected(history, fitted, inputs, history.steady)
    residuals = calibrate_residuals(history, fitted.detector, inputs, expected, published=method.published)
    calibration = Calibration(history.envelope, residuals, calibrate_sensors(history, expected, residuals.degree))
    error = np.where(farm.monitored, mean_present(np.abs(history.hours.values - expected), 0), np.nan)
    training = Training(
        method=options.method,
        turbines=history.turbines,
        since=int(history.hours.time.min()),
        until=int(history.hours.time.max()) + HOUR,
        healthy_hours=int(history.usable.sum()),
        seed=options.seed,
        settings=fitted.settings | {"device": options.device.type},
        held_out_error={name: round(float(e), 3) for name, e in zip(farm.names, error, strict=True) if e >= 0},
        warnings=warnings,
        checks=fitted.checks,
        changes=changes,
        days_met=days_met(history.hours.time[history.usable]),
    )
    model = Model(farm_text, fitted.detector, calibration, training)
    if method.published:
        return model
    residual = np.where(farm.monitored, history.hours.values - expected, np.nan)
    calibration = replace(
        calibration,
        neighbours=calibrate_neighbours(history, residual, residuals),
        peers=calibrate_peers(history, fitted.detector, inputs, residuals),
        siblings=calibrate_siblings(farm, history.daily(residual), residuals.degree),
        curves=learn_curves({turbine: hours[turbine] for turbine in history.turbines}, farm, notes, history.envelope),
    )
    return with_bank(replace(model, calibration=calibration), history, expected)
