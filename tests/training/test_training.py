from dataclasses import replace

import numpy as np
import pytest
import torch

from models.networks.ensemble import Ensemble
from scada.errors import InputError
from scada.events import Event
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.simulation import START
from scada.times import DAY
from tests.small_farm import FARM, FARM_TEXT, QUICK
from training.history import select
from training.methods.bootstrap import fit_ensemble
from training.methods.recipe import Recipe, Schedule
from training.train import train

TINY = replace(QUICK, members=2, recipe=Recipe(schedule=Schedule(epochs=1)))


def test_a_seed_reproduces_the_model(past):
    hours = {"S01": past["S01"][:1000]}
    first, again, other = (train(hours, FARM_TEXT, Notes(), replace(TINY, seed=seed)).id for seed in (1, 1, 2))
    assert first == again != other


def test_the_logbook_and_the_masks_decide_what_is_healthy(past):
    events = Event("S01", "GEARBOX", START + 100 * DAY), Event("S01", "HYDRAULIC_GROUP", START + 200 * DAY)
    notes = Notes((Mask("S01", "gearbox_oil", START + 300 * DAY, START + 301 * DAY),), events)
    history, _ = select(past, FARM, notes)
    day, own = (history.hours.time - START) / DAY, history.turbine == 0
    assert np.array_equal(~history.healthy, own & (((day >= 10) & (day <= 105)) | ((day >= 170) & (day <= 205))))
    assert np.array_equal(history.missing[:, FARM.position("gearbox_oil")], own & (day // 1 == 300))


def test_too_little_history_is_refused(past):
    with pytest.raises(InputError, match="training needs 300"):
        train({"S01": past["S01"][:200]}, FARM_TEXT, Notes(), TINY)


class Recorder:
    """A task with nothing to learn, which notes the rows that it is asked for."""

    device = torch.device("cpu")

    def __init__(self):
        self.rows = []

    def draw(self, rows, generator):
        self.rows.append(rows)
        return torch.ones(*rows.shape, 2), torch.zeros(*rows.shape, 1), torch.zeros(*rows.shape, 1)

    def error(self, outputs, targets):
        return (outputs - targets) ** 2


def test_members_have_their_own_samples_never_train_on_their_fold_and_stop_early():
    task, fold, generator = Recorder(), np.arange(500) // 100, torch.Generator()
    start = Ensemble.random(10, [2, 4, 2, 4, 1], False, generator)
    fit_ensemble(
        task, start, fold, np.arange(10) % 5, Schedule(epochs=50, patience=2, batch=512), generator, lambda *_: None
    )
    validation, *steps = task.rows
    assert len(steps) == 3 * 8
    seen = [set(rows.tolist()) for rows in torch.cat(steps, 1)]
    for member, rows in enumerate(seen):
        assert set(fold[validation[member]]) == {member % 5} == set(range(5)) - set(fold[list(rows)])
        assert len(rows) == pytest.approx(400 * (1 - 1 / np.e), rel=0.1)  # a bootstrap sample
    assert seen[0] != seen[5]
