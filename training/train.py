"""From a farm's hours to a model: select, fit, calibrate."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

import numpy as np
import torch

from models.bundle import Model, Training
from models.calibration import Calibration
from models.devices import CPU
from scada.arrays import mean_present
from scada.farm import parse_farm
from scada.hours import Hours
from scada.notes import Notes
from scada.times import DAY, HOUR
from training.autoencoder import Recipe, fit_autoencoder
from training.bootstrap import Progress
from training.history import History, select
from training.residuals import calibrate_residuals, held_out_expected, observe
from training.sensor_limits import calibrate_sensors

_ALL_SEASONS_DAYS = 300


@dataclass(frozen=True)
class Options:
    method: str = "mae"
    members: int = 200
    seed: int = 0
    device: torch.device = CPU
    recipe: Recipe = field(default_factory=Recipe)


def train(
    hours: Mapping[str, Hours], farm_text: str, notes: Notes, options: Options, progress: Progress = lambda _: None
) -> Model:
    farm = parse_farm(farm_text)
    history, warnings = select(hours, farm, notes)
    warnings += _season_warnings(history)
    fitted = fit_autoencoder(history, options.recipe, options.members, options.seed, options.device, progress)

    inputs = observe(history, fitted.detector)
    expected = held_out_expected(history, fitted, inputs, history.steady)
    residuals = calibrate_residuals(history, fitted.detector, inputs, expected)
    calibration = Calibration(history.envelope, residuals, calibrate_sensors(history, expected, residuals.degree))
    error = np.where(farm.monitored, mean_present(np.abs(history.hours.values - expected), 0), np.nan)
    training = Training(
        method=options.method,
        turbines=history.turbines,
        since=int(history.hours.time.min()),
        until=int(history.hours.time.max()) + HOUR,
        healthy_hours=int(history.usable.sum()),
        seed=options.seed,
        settings={"members": options.members, "device": options.device.type, **asdict(options.recipe)},
        held_out_error={name: round(float(e), 3) for name, e in zip(farm.names, error, strict=True) if e >= 0},
        warnings=warnings,
    )
    return Model(farm_text, fitted.detector, calibration, training)


def _season_warnings(history: History) -> list[str]:
    days = int(np.ptp(history.hours.time[history.usable])) // DAY + 1
    if days >= _ALL_SEASONS_DAYS:
        return []
    return [
        f"The healthy records span only {days} days, so the model has not met every season. Hours in "
        "unfamiliar weather go unscored, and false alarms are likelier. Train again once you have a year."
    ]
