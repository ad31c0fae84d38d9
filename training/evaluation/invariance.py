"""Mask invariance (Chesterman): does masking some sensors change the residuals of the others?"""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from scipy import stats

from scada.arrays import Floats, Ints, positions
from scada.times import DAY
from training.evaluation.figures import mean, share
from training.evaluation.trial import RAMP_DAYS, Baseline, Rerun, Trial

STATISTICS = ("mean", "median", "sd", "iqr", "skewness", "kurtosis")
BLOCK_DAYS = 5
# The paper's level for calling two samples different.
SIGNIFICANCE = 0.025
_MIN_BLOCK_H = 24


class Invariance(Struct):
    blocks: int
    mean_p: dict[str, float | None]  # by statistic, over the other signals
    share_unchanged: float | None  # of the tests, one for each other signal and statistic
    error_ratio: float | None  # the other signals' error, masked over unmasked


def mask_invariance(trial: Trial, baselines: Sequence[Baseline]) -> dict[str, Invariance]:
    """For each component, and each context signal that has a role, masked through two ramps' length of each turbine."""
    farm = trial.farm
    groups = farm.components | {
        farm.names[s]: [s] for s in farm.with_role("power", "wind_speed", "ambient_temperature")
    }
    results = {}
    for name, signals in groups.items():
        reruns = [
            Rerun(baseline, start, RAMP_DAYS, masked=[farm.names[s] for s in signals])
            for baseline in baselines
            for start in sorted({*baseline.starts[:1], *baseline.starts[-1:]})
        ]
        others = [signal for signal in positions(farm.monitored) if signal not in signals]
        blocks: list[tuple[Floats, Floats]] = []
        for rerun, outcome in zip(reruns, trial.run(reruns), strict=True):
            rows = rerun.baseline.rows(outcome.health)
            keep = rerun.baseline.healthy[rows]
            masked, unmasked = (
                outcome.health.residual[keep][:, others],
                rerun.baseline.health.residual[rows][keep][:, others],
            )
            blocks += [(masked[block], unmasked[block]) for block in _blocks(outcome.health.time[keep])]
        results[name] = _compare(blocks, len(others))
    return results


def _blocks(time: Ints) -> list[Ints]:
    number = time // (BLOCK_DAYS * DAY)
    return [np.flatnonzero(number == block) for block in np.unique(number)]


def _compare(blocks: Sequence[tuple[Floats, Floats]], signals: int) -> Invariance:
    p_values = []
    for signal in range(signals):
        masked, unmasked = ([row for pair in blocks if (row := _describe(pair[side][:, signal]))] for side in (0, 1))
        if masked and unmasked:
            p_values.append(stats.ks_2samp(masked, unmasked, axis=0, method="asymp").pvalue)
    table = np.reshape(p_values, (-1, len(STATISTICS)))
    errors = [mean(np.abs(np.vstack([pair[side] for pair in blocks]))) if blocks else None for side in (0, 1)]
    return Invariance(
        len(blocks),
        {name: mean(column) for name, column in zip(STATISTICS, table.T, strict=True)},
        mean(table > SIGNIFICANCE),
        share(errors[0], errors[1]) if errors[0] and errors[1] else None,
    )


def _describe(residual: Floats) -> list[float] | None:
    values = residual[~np.isnan(residual)]
    if len(values) < _MIN_BLOCK_H or not values.std():
        return None
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    standard = (values - values.mean()) / values.std()
    return [values.mean(), middle, values.std(), high - low, (standard**3).mean(), (standard**4).mean()]
