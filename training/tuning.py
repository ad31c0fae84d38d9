"""Hyperband over the paper's space of shapes.

The objective is the error on *hidden* entries in held-out blocks of weeks. The paper's own objective,
the error on visible entries, is won by the network that copies best, and so hides faults best.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import optuna
from msgspec import structs

from training.history import FOLDS, History
from training.methods.autoencoder import fit_autoencoder
from training.methods.method import Options
from training.methods.recipe import Recipe, Schedule

_DEFAULT = Recipe()


@dataclass(frozen=True)
class Tuned:
    recipe: Recipe
    loss: float
    default_loss: float
    stopped_early: int


def tune(history: History, options: Options, trials: int, epochs: int, done: Callable[[float], None]) -> Tuned:
    def objective(trial: optuna.Trial) -> float:
        losses: list[float] = []

        def report(_: float, loss: float) -> None:
            losses.append(loss)
            trial.report(loss, len(losses))
            # The first trial is the default recipe, and runs to its end as the one to beat.
            if trial.number and trial.should_prune():
                raise optuna.TrialPruned

        fit_autoencoder(history, replace(options, members=FOLDS, recipe=_recipe(trial, epochs)), report)
        return losses[-1]

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(
        study_name="windwarden",  # Hyperband assigns brackets by this name, so it is part of the seed
        sampler=optuna.samplers.TPESampler(seed=options.seed),
        pruner=optuna.pruners.HyperbandPruner(min_resource=min(2, epochs), max_resource=epochs, reduction_factor=2),
    )
    shape = {name: getattr(_DEFAULT, name) for name in ("first_layer", "bottleneck", "depth")}
    study.enqueue_trial(shape | {"rate": _DEFAULT.schedule.rate})
    study.optimize(objective, n_trials=trials, callbacks=[lambda _, trial: done((trial.number + 1) / trials)])
    best = _recipe(optuna.trial.FixedTrial(study.best_params), epochs)
    pruned = sum(trial.state == optuna.trial.TrialState.PRUNED for trial in study.trials)
    return Tuned(best, study.best_value, study.trials[0].values[0], pruned)


def _recipe(trial: optuna.trial.BaseTrial, epochs: int) -> Recipe:
    return Recipe(
        first_layer=trial.suggest_float("first_layer", 2.5, 8.0),
        bottleneck=trial.suggest_float("bottleneck", 0.25, 0.75),
        depth=trial.suggest_int("depth", 1, 3),
        schedule=structs.replace(Schedule(), epochs=epochs, rate=trial.suggest_float("rate", 1e-3, 2e-2, log=True)),
    )
