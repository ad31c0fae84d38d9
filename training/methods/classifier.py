"""Training the pre-fault classifiers of Hassan (2025), and choosing their two thresholds."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import torch
from sklearn.metrics import precision_recall_curve, precision_recall_fscore_support
from torch import nn

from models.classifier import Classifier, Outputs, no_records, recent_records
from models.cleaning import Projection, clean
from models.networks.trees import Trees, lightgbm
from scada.arrays import Flags, Floats, Ints, any_along, slices
from scada.batch import Batch
from scada.errors import InputError
from training.history import History
from training.methods.epochs import Plan, batches, keep_best_epoch, seeded
from training.methods.labels import label
from training.methods.method import TEST, TRAIN, VALIDATION, Fitted, Options, Progress
from training.methods.projection import heavy_tails, principal_components, selected_components, usable_channels

PLAN = Plan(epochs=40, patience=10, batch=32)
_NOISE = 0.05  # of each component's standard deviation, on the copies of the rare class
_TREE_SETTINGS = {"num_leaves": 31, "learning_rate": 0.05, "feature_fraction": 0.9, "bagging_fraction": 0.8}
_CRITICAL_QUANTILE = 0.995


@dataclass(frozen=True)
class Labelled:
    windows: Floats  # [rows, records, components]
    pre_fault: Flags  # [rows, outputs]


def fit_classifier(
    kind: Callable[[int, int], nn.Module] | None, history: History, options: Options, progress: Progress
) -> Fitted:
    """`kind` builds the network; None stands for trees."""
    if kind is None:
        lightgbm()
    farm, channels = history.farm, usable_channels(history)
    if not len(channels):
        raise InputError("Every signal lacks over 40 % of its readings, which leaves a classifier nothing to read.")
    # Cleaning fills the same gaps whichever channels count as heavy-tailed, and those are judged on training alone.
    whole = ~np.isnan(_cleaned(history, channels, np.zeros(len(channels), dtype=bool)).sum((1, 2)))
    labels = label(history, whole)
    trained = labels.part == TRAIN
    heavy = heavy_tails(history.hours.slots[trained][..., channels].reshape(-1, len(channels)))
    windows = _cleaned(history, channels, heavy)
    projection = Projection(channels, heavy, *principal_components(windows[trained, -6:].reshape(-1, len(channels))))
    if kind is None:
        last, failing = projection(windows[trained, -1]), any_along(labels.pre_fault[trained], 1)
        projection = replace(projection, matrix=projection.matrix[:, selected_components(last, failing, options.seed)])

    components = np.flatnonzero(labels.pre_fault[trained].any(0))
    rows = [labels.part == part for part in (TRAIN, VALIDATION, TEST)]
    train, validation, test = (Labelled(projection(windows[r]), labels.pre_fault[r][:, components]) for r in rows)
    with seeded(options.seed, options.device):
        network = (
            _fit_network(kind, train, validation, options, progress) if kind else _fit_trees(train, validation, options)
        )
    # Thresholds and F1 ask the thesis's question: is the turbine failing, in whichever component?
    draft = Classifier(farm, projection, network, Outputs(components, np.zeros(2)), options.device)
    failing = any_along(labels.pre_fault, 1)
    thresholds = stage_thresholds(draft.probabilities(validation.windows).max(1), failing[rows[1]])
    checks = {
        part: scores(failing[own], draft.probabilities(examples.windows).max(1) > thresholds[0])
        | {"failures": len(set(labels.episode[own & failing]))}
        for part, own, examples in zip(("train", "validation", "test"), rows, (train, validation, test), strict=True)
    }
    settings = {
        "components": [list(farm.components)[c] for c in components],
        "principal_components": projection.matrix.shape[1],
        "thresholds": thresholds.round(4).tolist(),
    }
    detector = Classifier(farm, projection, network, Outputs(components, thresholds), options.device)
    return Fitted(detector, labels.part, {}, settings, checks)


def scores(pre_fault: Flags, predicted: Flags) -> dict[str, float]:
    precision, recall, f1, _ = precision_recall_fscore_support(pre_fault, predicted, average="binary", zero_division=0)
    figures = {"pre_fault_share": pre_fault.mean(), "precision": precision, "recall": recall, "f1": f1}
    return {name: round(float(figure), 3) for name, figure in figures.items()}


def _cleaned(history: History, channels: Ints, heavy_tailed: Flags) -> Floats:
    parts = []
    for _, rows in history.by_turbine():
        records = recent_records(Batch.of([history.hours[rows]]), history.farm, channels, no_records(channels)[None])
        records[any_along(history.missing[rows][:, channels], 1)] = np.nan
        parts += [clean(records[block], heavy_tailed).astype(np.float32) for block in slices(len(records))]
    return np.concatenate(parts)


def stage_thresholds(probability: Floats, pre_fault: Flags) -> Floats:
    """The thesis gives none. Warning is where F1 is best on validation; critical is above nearly all healthy hours."""
    precision, recall, cuts = precision_recall_curve(pre_fault, probability)
    warning = float(cuts[np.argmax((precision * recall / np.maximum(precision + recall, 1e-12))[:-1])])
    top = np.quantile(probability[~pre_fault], _CRITICAL_QUANTILE) if not pre_fault.all() else 0
    # Halfway to the highest answer, not to 1: trees that stop early never come near 1.
    return np.array([warning, max(top, (warning + probability.max()) / 2)])


def _oversampled(train: Labelled, seed: int) -> Labelled:
    """Noisy copies of pre-fault windows, until the classes are even."""
    random, failing = np.random.default_rng(seed), np.flatnonzero(train.pre_fault.any(1))
    copies = random.choice(failing, max(0, len(train.windows) - 2 * len(failing)))
    noise = _NOISE * train.windows[:, -1].std(0) * random.standard_normal(train.windows[copies].shape)
    return Labelled(
        np.vstack([train.windows, train.windows[copies] + noise]), np.vstack([train.pre_fault, train.pre_fault[copies]])
    )


def _fit_network(
    kind: Callable[[int, int], nn.Module], train: Labelled, validation: Labelled, options: Options, progress: Progress
) -> nn.Module:
    network = kind(train.windows.shape[2], train.pre_fault.shape[1]).to(options.device)
    (windows, targets), (held_windows, held_targets) = (
        [torch.from_numpy(part).float().to(options.device) for part in vars(examples).values()]
        for examples in (_oversampled(train, options.seed), validation)
    )
    optimiser, loss = torch.optim.Adam(network.parameters(), 1e-3, fused=True), nn.BCEWithLogitsLoss()
    plateau = torch.optim.lr_scheduler.ReduceLROnPlateau(optimiser, factor=0.5, patience=2)

    def epoch() -> None:
        for rows in batches(len(windows), PLAN.batch):
            optimiser.zero_grad()
            loss(network(windows[rows]), targets[rows]).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimiser.step()

    def validate() -> float:
        error = float(loss(torch.cat([network(block) for block in held_windows.split(512)]), held_targets))
        plateau.step(error)
        return error

    plan = replace(PLAN, epochs=options.epochs or PLAN.epochs)
    keep_best_epoch(network, plan, epoch, validate, lambda share: progress(share, np.nan))
    return network.cpu()


def _fit_trees(train: Labelled, validation: Labelled, options: Options) -> Trees:
    library, boosters = lightgbm(), []
    settings = _TREE_SETTINGS | {"objective": "binary", "bagging_freq": 5, "seed": options.seed % 2**31}
    settings |= {"deterministic": True, "force_col_wise": True, "verbose": -1, "num_threads": torch.get_num_threads()}
    train = _oversampled(train, options.seed)
    for output in range(train.pre_fault.shape[1]):
        own, held = (
            library.Dataset(np.ascontiguousarray(e.windows[:, -1]), e.pre_fault[:, output]) for e in (train, validation)
        )
        stop = library.early_stopping(50, verbose=False)
        boosters.append(library.train(settings, own, options.epochs or 1000, valid_sets=[held], callbacks=[stop]))
    return Trees(boosters)
