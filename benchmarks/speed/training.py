"""Training the members together, against one by one."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import torch

from benchmarks import edp
from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure, seconds
from models.bundle import load_model
from models.devices import CPU
from models.networks.ensemble import Ensemble
from scada.files.events_and_masks import read_notes
from scada.hours import resample
from training.history import FOLDS, select
from training.methods.autoencoder import BlindTask, encode_history
from training.methods.bootstrap import fit_ensemble
from training.methods.recipe import Schedule

MEMBERS = 200


def measure(bench: Bench) -> Iterator[Figure]:
    hours = {name: resample(own.between(None, edp.SPLIT), bench.farm) for name, own in bench.records.items()}
    whole = seconds(partial(bench.train, MEMBERS))
    yield Figure("`train` on EDP 2016, 200 members", f"{whole:.0f} s", "about 5 minutes")

    history, _ = select(hours, bench.farm, read_notes([edp.LOGBOOK_2016], [], bench.farm))
    task, generator = BlindTask(history, *encode_history(history), 0, CPU), torch.Generator().manual_seed(0)
    weights = load_model(bench.model(MEMBERS)).detector.ensemble.weights
    start = Ensemble.random(MEMBERS, [weights[0].shape[1], *(w.shape[2] for w in weights)], True, generator)
    fold, validated_on = history.folds()[history.usable], np.arange(MEMBERS) % FOLDS

    def fit(members: slice) -> None:
        fit_ensemble(task, start[members], fold, validated_on[members], Schedule(epochs=2), generator, lambda *_: None)

    fit(slice(1))
    alone = sum(seconds(partial(fit, slice(member, member + 1))) for member in range(MEMBERS))
    gain = alone / seconds(partial(fit, slice(None)))
    yield Figure("Training 200 members for two epochs", f"{gain:.1f} times one by one", "3 times", gain >= 3)
