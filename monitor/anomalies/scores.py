"""Which signals are scored in an hour, and which of those are anomalies."""

from math import isnan, nan

from monitor.base.arithmetic import larger, or_zero, smaller
from monitor.base.compiling import compiled
from monitor.base.records import Record


class Expected(Record):
    """What the detector says of one signal in one hour. `Expectation` describes the first five."""

    value: float = nan
    low: float = nan
    high: float = nan
    offset: float = nan
    slope: float = nan
    hidden: bool  # from the detector, when it said so


class Score(Record):
    """One signal in one hour. NaN stands for no value."""

    scored: bool  # monitored, with a sensor that is in use, in steady production
    anomaly: bool
    expected: float
    lower: float  # the 95 % interval
    upper: float
    # The first two hours after a start are not scored, but have a residual, which is several degrees less sure.
    # A classifier has none.
    residual: float
    half_width: float  # of the interval, upwards
    indicator: float  # of a method with a rule of its own


@compiled
def score(result: Score, value: float, expected: float, usable: bool, scoring: bool) -> None:
    """A signal is scored if it is `usable`, and its turbine is `scoring`."""
    result.residual = value - expected if usable else nan
    result.expected = expected if scoring else nan
    result.scored = scoring and not isnan(result.residual)
    result.indicator = nan


@compiled
def judge_by_interval(result: Score, by_model: Expected, below: float, above: float, left: float) -> None:
    """An anomaly is a residual above the interval, and above the heat that is `left` from a gap.

    The detector's own interval counts where it is wider, or where none is given.
    """
    result.lower = result.expected + smaller(below, by_model.low - by_model.value)
    above = larger(above, by_model.high - by_model.value)
    result.upper = result.expected + above + left
    result.half_width = above
    result.anomaly = result.scored and result.residual > above + left


@compiled
def judge_by_indicator(result: Score, by_model: Expected, threshold: float, scorable: bool) -> None:
    """With a paper's rule, an anomaly is a health indicator above its threshold."""
    if scorable:
        result.indicator = by_model.offset + by_model.slope * or_zero(result.residual)
    result.scored = not isnan(result.indicator)
    result.anomaly = result.indicator > threshold
