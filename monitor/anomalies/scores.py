"""Which signals are scored in an hour, and which of those are anomalies."""

import numpy as np
from msgspec import Struct

from models.detector import Expectation, Rule
from scada.arrays import Flags, Floats


class Scores(Struct, frozen=True, kw_only=True):
    """One hour of each turbine. Arrays are [turbines, signals], and NaN where there is no value.

    Only where `scored` is set do the numbers come from a monitored signal whose sensor is in use.
    """

    scored: Flags
    anomaly: Flags
    expected: Floats
    lower: Floats  # the 95 % interval
    upper: Floats
    residual: Floats
    indicator: Floats  # of a method with a rule of its own
    measured: Flags  # scored, and with a residual, which a classifier has not
    known_residual: Floats  # 0 unless measured
    # The first two hours after a start have a residual too, which is several degrees less sure.
    roughly_measured: Flags  # those and the measured ones
    rough_residual: Floats  # this and the next are 0 unless roughly measured
    half_width: Floats  # of the interval, upwards


def score(
    *,
    values: Floats,
    expected: Floats,
    interval: tuple[Floats, Floats],
    usable: Flags,
    scoring: Flags,
    expectation: Expectation,
    rule: Rule | None,
) -> Scores:
    """An anomaly is a residual above its `interval`; with a paper's `rule`, an indicator above its first threshold.

    A signal is scored if it is `usable`, and its turbine is `scoring` [turbines].
    """
    below, above = interval
    rough_residual = values - expected
    roughly_measured = usable & ~np.isnan(rough_residual)
    usable = usable & scoring[:, None]
    expected = np.where(scoring[:, None], expected, np.nan)
    residual = values - expected
    if rule:
        indicator = np.where(usable, expectation.offset + expectation.slope * np.nan_to_num(residual), np.nan)
        scored = ~np.isnan(indicator)
        anomaly = indicator > rule.thresholds[0]
    else:
        indicator = np.full(residual.shape, np.nan)
        scored = usable & ~np.isnan(residual)
        anomaly = scored & (residual > above)
    measured = scored & ~np.isnan(residual)
    return Scores(
        scored=scored,
        anomaly=anomaly,
        expected=expected,
        lower=expected + below,
        upper=expected + above,
        residual=residual,
        indicator=indicator,
        measured=measured,
        known_residual=np.where(measured, residual, 0.0),
        roughly_measured=roughly_measured,
        rough_residual=np.where(roughly_measured, rough_residual, 0.0),
        half_width=np.where(roughly_measured, above, 0.0),
    )
