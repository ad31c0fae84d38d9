"""Runs EnergyFaultDetector. This file executes in that package's own environment, so it imports none of ours.

It reads `train.parquet` and `runs.parquet` from a folder, and for each setting writes the reconstruction
errors and anomaly scores of the held-out hours. Then it does the same for the runs, with the best setting.
"""

import itertools
import json
import logging
import sys
import time
from pathlib import Path
from typing import Any

import keras
import numpy as np
import pandas as pd
from energy_fault_detector import Config, FaultDetector

KEYS = ["run", "turbine", "hour", "held_out"]
LAYERS, CODE_SIZES = ([200, 100, 50], [64, 32]), (3, 5, 10, 20)


def fitted(hours: pd.DataFrame, layers: list[int], code_size: int, folder: Path) -> FaultDetector:
    network = {"layers": layers, "code_size": code_size, "epochs": 100, "early_stopping": True, "patience": 5}
    train = {
        "data_preprocessor": {"steps": [{"name": "simple_imputer"}, {"name": "standard_scaler"}]},
        "data_splitter": {"type": "sklearn", "validation_split": 0.2, "shuffle": True},
        "autoencoder": {"name": "default", "verbose": 0, "params": network | {"batch_size": 128}},
        "anomaly_score": {"name": "rmse"},
        "threshold_selector": {"name": "quantile", "fit_on_val": True, "params": {"quantile": 0.95}},
    }
    keras.utils.set_random_seed(0)
    detector = FaultDetector(Config(config_dict={"train": train}), model_directory=folder / "models")
    detector.fit(readings(hours), save_models=False)
    return detector


def readings(hours: pd.DataFrame) -> pd.DataFrame:
    index = pd.date_range("2000-01-01", periods=len(hours), freq="min")
    return hours.drop(columns=KEYS, errors="ignore").set_axis(index)


def scores(detector: FaultDetector, hours: pd.DataFrame) -> pd.DataFrame:
    result = detector.predict(readings(hours))
    residual = readings(hours) - result.reconstruction
    return residual.assign(score=np.asarray(result.anomaly_score), **{key: hours[key].to_numpy() for key in KEYS})


def main(folder: Path) -> None:
    logging.disable(logging.WARNING)
    hours, ramps = pd.read_parquet(folder / "train.parquet"), json.loads((folder / "ramps.json").read_text())
    inside, held = hours[~hours.held_out], hours[hours.held_out]
    tried: list[dict[str, Any]] = []
    for layers, code_size in itertools.product(LAYERS, CODE_SIZES):
        began = time.perf_counter()
        detector = fitted(inside, layers, code_size, folder)
        seconds, healthy = time.perf_counter() - began, scores(detector, held)
        # The tuning goal: how many held-out hours it flags with a drill's final heat added, at 5 % without.
        warm = [scores(detector, held.assign(**{s: held[s] + k for s, k in ramp.items()})).score for ramp in ramps]
        power = float(np.mean([(score > healthy.score.quantile(0.95)).mean() for score in warm]))
        tried.append({"layers": layers, "code_size": code_size, "flagged": power, "fit_seconds": seconds})
        if power == max(setting["flagged"] for setting in tried):
            best, best_healthy = detector, healthy
    best_healthy.to_parquet(folder / "held_out_scores.parquet")
    runs = pd.read_parquet(folder / "runs.parquet")
    began = time.perf_counter()
    scores(best, runs).to_parquet(folder / "scores.parquet")
    timing = {"predict_seconds_per_1000_hours": 1000 * (time.perf_counter() - began) / len(runs)}
    (folder / "tuning.json").write_text(json.dumps({"tried": tried} | timing))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
