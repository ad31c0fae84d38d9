"""What training measured of the healthy farm, beside the networks' weights."""

from dataclasses import dataclass, field

from scada.arrays import Flags, Floats, Ints

LOAD_BANDS = 3
# Turbines are compared with their peers from this share of rated power up.
HIGH_LOAD = 0.7
# With fewer turbines than this, the median says too little of which one is odd.
FEWEST_PEERS = 5


@dataclass(frozen=True)
class Envelope:
    """The conditions that training covered. Each array ends in [signals]."""

    known: Flags  # had enough healthy readings to be learned
    running_above: Floats  # power, speed or wind at which a turbine produces; -inf for other signals
    bounds: Floats  # [2, signals], the operating conditions met; infinite for other signals
    steady_after_h: Ints  # [1], hours of production in a row that an hour needs to be scored
    # [3, signals], for each signal that has not met every season: the coldest and the warmest air that were usual in
    # its hours, and the highest power. NaN for the others, and None if there is no such signal or before format 3.
    usual_weather: Floats | None = None


@dataclass(frozen=True)
class Residuals:
    """How far healthy readings lie from the expected ones, in hours that the members had not seen.

    `turbines` counts those trained on, and one more that stands for any other.
    """

    published: Flags  # [1], whether the detector's own interval is the anomaly rule, and baselines are not learned
    degree: Floats  # [signals], the least difference that means something: 1 K for a temperature
    centre: Floats  # [signals], mean of the expected value
    spread: Floats  # [signals], its standard deviation
    band_edges: Floats  # [LOAD_BANDS - 1, signals], expected values that part light, medium and heavy load
    full_load: Floats  # [signals], the expected value on a hard day
    settled: Flags  # [turbines, signals], whether `baseline` is known or must first be learned
    baseline: Floats  # [turbines, 2, signals], the residual's offset, and its slope by the standardised expected
    interval: Floats  # [turbines, LOAD_BANDS, 2, signals], 2.5th and 97.5th percentile
    wander: Floats  # [turbines, signals], standard deviation of the residual's running mean
    # [2, signals, signals]: the variance that hiding one signal adds to another's residual, and to its mean.
    lost_with: Floats
    # Format 2 lacks the next two, which are [turbines, signals].
    replaced: Flags | None = None  # not `settled` since the part is new, so that the networks expect its predecessor
    accepted: Flags | None = None  # a person has said that the part's heat is its normal


@dataclass(frozen=True)
class SensorLimits:
    """What a working sensor does not exceed. Each array ends in [signals]."""

    step: Floats  # change from one record to the next
    spike: Floats  # one record's excursion from both neighbours
    roughness: Floats  # running mean of the record-to-record zigzag
    flat_h: Floats  # hours of operation with one unchanging reading
    flat_span: Floats  # the range of the expected value meanwhile
    twins: Flags  # [signals, signals], pairs that read nearly the same, as a generator's phases do


@dataclass(frozen=True)
class Neighbours:
    """How a healthy turbine's held-out residual goes with its farm's. `turbines` is as in `Residuals`."""

    weight: Floats  # [signals], the share of the farm's residual that a turbine has too
    # Format 2 has these in place of `Calibration.cells`: [turbines, signals], the standard deviation of the residual
    # above the farm's, over days and over weeks.
    recent: Floats | None = None
    lasting: Floats | None = None


@dataclass(frozen=True)
class Siblings:
    """How the held-out residuals of a component's signals go together."""

    precision: Floats  # [signals, signals], the inverse of their daily means' covariance; zero between components


@dataclass(frozen=True)
class Peers:
    """Normals at high load and equal weather, above the median turbine's. `turbines` is as in `Residuals`."""

    excess: Floats  # [turbines, signals], NaN with too few such hours
    outlier: Flags  # [turbines, signals]
    limit: Floats  # [signals], the excess from which a turbine is odd; infinite with too few to compare it with
    of_model: Floats  # [turbines, signals], the excess of what the detector expects of each, before its baseline
    of_model_in_light_wind: Floats | None = None  # the same in the lightest band of load. Format 2 lacks it


@dataclass(frozen=True)
class PowerCurves:
    """What each turbine gave in normal operation, in kW and m/s. `turbines` is as in `Residuals`.

    `monitor.production.curves` defines the bins, and looks values up.
    """

    air_k: Floats  # [1], the mean temperature of the air, to whose density the wind is normalised; NaN if unknown
    learned: Flags  # [turbines]; one with too few records has the farm's curve
    per_kelvin: Floats  # [turbines], the share by which the wind does more in warmer air, beyond what density explains
    power: Floats  # [turbines, bins of wind], at the middle of each
    spread: Floats  # [turbines, bins of wind], the standard deviation of a record
    pitched_above: Floats  # [turbines, bins of load], the pitch in degrees that normal operation stays under
    # These are [turbines, sectors + 1]: by the wind's direction, and last for any direction.
    gain: Floats  # how much more a turbine makes of the wind that it measures than its neighbours do at the same time
    exposure: Floats  # its wind over its farm's


@dataclass(frozen=True)
class Calibration:
    envelope: Envelope
    residuals: Residuals
    sensors: SensorLimits
    # [settings]: the false alarms a turbine-year `asked` for, those `met` on held-out hours, and the `strictness` of
    # the thresholds. Empty in format 1, and for a published method. Format 2 has no `strictness`.
    dial: dict[str, Floats] = field(default_factory=dict)
    # By the name of each cell of the alarms, [2, turbines, signals]: its held-out standard deviation for the signal,
    # and for its component's mean. Empty before format 3, and for a published method.
    cells: dict[str, Floats] = field(default_factory=dict)
    # Format 1 and the published methods have neither.
    neighbours: Neighbours | None = None
    peers: Peers | None = None
    siblings: Siblings | None = None  # from format 3 on, and not for a published method
    curves: PowerCurves | None = None  # likewise, and only for a farm with power and wind
