"""A farm with four logged failures, and a small model of it for every method."""

from dataclasses import replace
from functools import cache

import pytest

from models.bundle import save_model
from scada.hours import resample
from scada.operator_notes import Notes
from scada.simulation import logbook, simulate
from scada.times import DAY
from tests.methods.farm import CLASSIFIERS, FAULTS, NOW, TRAINING
from tests.small_farm import FARM, FARM_TEXT
from training.train import train


@pytest.fixture(scope="package")
def records():
    return simulate(turbines=2, days=200, faults=FAULTS, seed=2, quirks=0)


@pytest.fixture(scope="package")
def before(records):
    return {name: resample(own.between(None, NOW), FARM) for name, own in records.items()}


@pytest.fixture(scope="package")
def fit(before):
    """Trains afresh. A method that needs no failures gets only the last weeks of one turbine, to be quick."""

    def fit(method, **options):
        hours = before if method in CLASSIFIERS else {"S01": before["S01"].between(NOW - 40 * DAY, None)}
        return train(hours, FARM_TEXT, Notes(events=logbook(FAULTS)), replace(TRAINING, method=method, **options))

    return fit


@pytest.fixture(scope="package")
def trained(fit, shared):
    def trained(method, **options):
        name = "-".join([method, *(f"{option}={value}" for option, value in sorted(options.items()))])
        return shared.once(name, lambda: fit(method, **options))

    return cache(trained)


@pytest.fixture(scope="package")
def saved(trained, tmp_path_factory):
    def folder(method):
        save_model(trained(method), path := tmp_path_factory.mktemp(method) / "model")
        return path

    return cache(folder)
