"""A simulated farm of 2 MW turbines, with scripted faults, for the demo and for tests."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

from scada.arrays import Flags, Floats, Ints
from scada.drafting.farm_text import draft_farm
from scada.drafting.labels import labelled
from scada.drafting.scales import TEMPERATURE_RANGE
from scada.events import Event
from scada.farm import Columns, Signal
from scada.hours import Records
from scada.times import DAY, HOUR, SLOT, YEAR, parse_time

START = parse_time("2023-01-01")
DAYS = 545
TURBINES = 6
EVERY_TURBINE = "all"
RATED_KW = 2000.0
_CUT_IN, _RATED_WIND, _CUT_OUT = 3.5, 12.0, 25.0  # m/s
_ICING_BELOW = 1.0  # °C


@dataclass(frozen=True)
class Part:
    """A thermal mass that settles at its surroundings plus a rise from friction and from load."""

    component: str
    friction_k: float
    load_k: float
    time_constant_h: float
    coupling: float = 1.0  # to the nacelle's air; a thermostat makes it small


# In the order of their components, which is the order of the farm.toml that is drafted from them.
PARTS = {
    "gearbox_oil": Part("gearbox", 24, 9, 2.0, coupling=0.35),
    "gearbox_bearing": Part("gearbox", 28, 14, 1.0, coupling=0.35),
    "generator_phase_1": Part("generator", 18, 62, 0.7),
    "generator_phase_2": Part("generator", 18, 61, 0.7),
    "generator_phase_3": Part("generator", 17, 60, 0.7),
    "generator_bearing_front": Part("generator_bearing", 16, 20, 1.5),
    "generator_bearing_rear": Part("generator_bearing", 13, 17, 1.5),
    "hydraulic_oil": Part("hydraulic", 11, 3, 3.0, coupling=0.8),
    "transformer_winding": Part("transformer", 20, 45, 4.0),
}
SIGNALS = {
    **{name: Signal(part.component, unit="°C", range=TEMPERATURE_RANGE) for name, part in PARTS.items()},
    "power": Signal(role="power", unit="kW"),
    "wind_speed": Signal(role="wind_speed", unit="m/s"),
    "wind_direction": Signal(role="wind_direction", unit="°"),
    "generator_speed": Signal(role="generator_speed", unit="rpm"),
    "pitch": Signal(role="pitch", unit="°"),
    "ambient": Signal(role="ambient_temperature", unit="°C"),
    "nacelle_air": Signal(unit="°C"),
}


@dataclass(frozen=True)
class Fault:
    """`heat` grows to `size` K by the last day, when it is repaired. `lasting_heat` grows likewise, and stays.

    Both are friction, which follows the speed. `failing_cooling` grows and is repaired like `heat`, but it multiplies
    the part's whole rise above its surroundings, and so adds `size` K at full load and less in light wind.
    A `poor_cooler` adds `size` K at full load from the first day to the last.

    Four kinds lose energy: a `stop`, a `cap` at `size` kW, `underperformance` by the share `size` below rated power,
    and `ice`, which takes that share in frost. The other kinds are the sensor's.
    """

    turbine: str  # or `EVERY_TURBINE`
    kind: (
        Literal["heat", "lasting_heat", "failing_cooling", "poor_cooler", "stuck", "dead", "jump"]
        | Literal["stop", "cap", "underperformance", "ice"]
    )
    signals: tuple[str, ...]
    first_day: int
    last_day: int
    story: str
    size: float = 0.0

    def lasts(self, day: Floats) -> Flags:
        return (day >= self.first_day) & (day < self.last_day)


# The first year is healthy, for training.
MONITORED_FROM = START + 365 * DAY
SCRIPT = (
    Fault("S02", "heat", ("generator_bearing_front",), 385, 475, "Generator bearing wear", 18),
    Fault("S03", "heat", ("gearbox_oil", "gearbox_bearing"), 440, 560, "Gearbox bearing wear", 10),
    Fault("S03", "dead", ("wind_speed",), 430, 470, "Anemometer dead"),
    Fault("S04", "jump", ("generator_phase_2",), 400, 440, "Loose wire on a winding's sensor", 20),
    Fault("S04", "stuck", ("transformer_winding",), 480, 500, "Transformer sensor stuck"),
    Fault("S04", "dead", ("hydraulic_oil",), 535, 560, "Hydraulic oil sensor dead"),
    Fault("S01", "failing_cooling", ("transformer_winding",), 505, 600, "Transformer fan slowing", 40),
    Fault("S05", "poor_cooler", ("transformer_winding",), 0, 600, "Transformer cooler poor from the start", 32),
    Fault("S06", "lasting_heat", ("gearbox_oil", "gearbox_bearing"), 375, 465, "Gearbox creeping", 1.3),
    Fault(EVERY_TURBINE, "lasting_heat", ("hydraulic_oil",), 480, 495, "Firmware runs the pumps for longer", 5),
    Fault("S01", "ice", ("power",), 375, 400, "Ice on the blades in frost", 0.5),
    Fault("S05", "stop", ("power",), 410, 416, "Converter fault"),
    Fault("S05", "underperformance", ("power",), 450, 500, "Yaw misaligned", 0.1),
    Fault("S06", "cap", ("power",), 505, 517, "Power limited by the grid operator", 1200),
)


def farm_text(name: str = "simulated", *, with_labels: bool = False) -> str:
    return draft_farm(name, Columns("turbine", "time"), labelled(SIGNALS) if with_labels else SIGNALS, simulated=True)


def logbook(faults: Sequence[Fault] = SCRIPT) -> tuple[Event, ...]:
    return tuple(
        Event(
            f.turbine,
            PARTS[f.signals[0]].component,
            START + f.last_day * DAY,
            remarks=f"{f.story} repaired (simulated)",
        )
        for f in faults
        if f.kind in ("heat", "failing_cooling") and f.last_day < DAYS
    )


def simulate(
    turbines: int = TURBINES, days: int = DAYS, faults: Sequence[Fault] = SCRIPT, seed: int = 0, quirks: float = 1.0
) -> dict[str, Records]:
    """Turbines S01, S02 and so on, in columns as in `SIGNALS`. More `days` extend the same history.

    `quirks` scales what no model can learn from the other turbines: unmeasured weather, and where each sensor sits.
    """
    return {name: records for name, records, _ in simulate_each(turbines, days, faults, seed, quirks)}


def simulate_each(
    turbines: int, days: int, faults: Sequence[Fault], seed: int, quirks: float
) -> Iterator[tuple[str, Records, list[tuple[int, int]]]]:
    """Each turbine's name, its records, and the first and the end slot of each stop that came by chance."""
    time = START + SLOT * np.arange(days * DAY // SLOT)
    weather = _weather(time, np.random.default_rng([seed, 0]))
    for number in range(1, turbines + 1):
        name = f"S{number:02}"
        own = [fault for fault in faults if fault.turbine in (name, EVERY_TURBINE)]
        yield name, *_turbine(time, weather, own, quirks, np.random.default_rng([seed, number]))


def _wander(count: int, hours: float, random: np.random.Generator) -> Floats:
    """Noise of unit variance that remembers its past for about `hours`."""
    kept = np.exp(-SLOT / HOUR / hours)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.spawn(1)[0].standard_normal(count))


def _lag(target: Floats, hours: float) -> Floats:
    kept = np.exp(-SLOT / HOUR / hours)
    return lfilter([1 - kept], [1, -kept], target, zi=[kept * target[0]])[0]


@dataclass(frozen=True)
class _Weather:
    wind: Floats
    direction: Floats
    ambient: Floats
    # Humidity, sun and salt: they change how well every turbine is cooled, and no sensor reports them.
    unmeasured: Floats


def _weather(time: Ints, random: np.random.Generator) -> _Weather:
    winter = np.cos(2 * np.pi * (time - START - 20 * DAY) / YEAR)
    weibull = (-np.log1p(-ndtr(_wander(len(time), 24, random)))) ** (1 / 2.1)
    night = np.cos(2 * np.pi * (time % DAY - 3 * HOUR) / DAY)
    ambient = 11 - 7 * winter - 2.5 * night + 2.5 * _lag(_wander(len(time), 72, random), 3)
    return _Weather(
        wind=(9.0 + 1.2 * winter) * weibull,
        direction=240 + 70 * _wander(len(time), 36, random),
        ambient=ambient,
        unmeasured=_wander(len(time), 240, random),
    )


def _turbine(
    time: Ints, weather: _Weather, faults: list[Fault], quirks: float, random: np.random.Generator
) -> tuple[Records, list[tuple[int, int]]]:
    count, day = len(time), (time - START) / DAY
    ambient = weather.ambient
    wind = weather.wind * random.normal(1, 0.02) * (1 + 0.07 * _wander(count, 0.5, random))
    stopped, (when, how_long) = np.zeros(count, dtype=bool), random.spawn(2)
    firsts = np.flatnonzero(when.random(count) < SLOT / (12 * DAY)).tolist()
    trips = [(first, first + int(how_long.exponential(36)) + 1) for first in firsts]
    for first, end in trips:
        stopped[first:end] = True
    for fault in faults:
        stopped |= fault.lasts(day) & (fault.kind == "stop")
    running = (wind > _CUT_IN) & (wind < _CUT_OUT) & ~stopped
    load, pitch = _load_and_pitch(wind, day, ambient, faults)
    load = np.where(running, load, 0.0)
    speed = np.where(running, np.clip(wind / 9.5, 0.62, 1), 0.03)
    nacelle = _lag(ambient + 4 + 3 * speed + 5 * load, 1.5) + 0.4 * _wander(count, 12, random)

    def noise(size: float) -> Floats:
        return random.spawn(1)[0].normal(0, size, count)

    readings = {
        "power": np.where(running, RATED_KW * load + noise(6), noise(1) - 5),
        "wind_speed": np.abs(wind + noise(0.2)),
        "wind_direction": (weather.direction + noise(5)) % 360,
        "generator_speed": 1680 * speed + noise(4),
        "pitch": np.where(running, pitch, 86) + noise(0.2),
        "ambient": ambient + noise(0.15),
        "nacelle_air": nacelle + noise(0.15),
    }
    # How well each component is cooled differs between turbines, and from day to day.
    cooling = {p.component: random.normal(1, 0.03) + 0.012 * _wander(count, 48, random) for p in PARTS.values()}
    for name, part in PARTS.items():
        healthy_rise = part.friction_k * speed + part.load_k * load**1.6
        losses = healthy_rise / (part.friction_k + part.load_k)  # as a share of those at full load
        rise = healthy_rise * (cooling[part.component] + 0.012 * quirks * weather.unmeasured)
        rise += quirks * random.normal(0, 0.5)  # no two sensors sit alike
        for fault in faults:
            if name in fault.signals:
                rise += _heat(fault, day, speed=speed, load=load, losses=losses)
        surroundings = 20 + part.coupling * (nacelle - 20)
        readings[name] = _lag(surroundings + rise, part.time_constant_h) + noise(0.2)
    for fault in faults:
        _break_sensor(readings, fault, fault.lasts(day))
    return Records(time, np.column_stack([readings[name] for name in SIGNALS]).round(1)), trips


def _load_and_pitch(wind: Floats, day: Floats, ambient: Floats, faults: list[Fault]) -> tuple[Floats, Floats]:
    """While the turbine runs. Its blades pitch from the wind in which it reaches the most that it may give."""
    efficiency, cap = np.ones(len(wind)), np.ones(len(wind))
    for fault in faults:
        if fault.kind == "cap":
            cap[fault.lasts(day)] = fault.size / RATED_KW
        elif fault.kind in ("underperformance", "ice"):
            efficiency[fault.lasts(day) & ((ambient < _ICING_BELOW) | (fault.kind != "ice"))] *= 1 - fault.size
    span = _RATED_WIND**3 - _CUT_IN**3
    full_wind = np.where(cap == efficiency, _RATED_WIND, np.cbrt(_CUT_IN**3 + span * cap / efficiency))
    return np.clip(efficiency * (wind**3 - _CUT_IN**3) / span, 0, cap), 4.5 * np.clip(wind - full_wind, 0, None) ** 0.7


def _heat(fault: Fault, day: Floats, *, speed: Floats, load: Floats, losses: Floats) -> Floats | float:
    grown = np.clip((day - fault.first_day) / (fault.last_day - fault.first_day), 0, 1)
    if fault.kind == "heat":
        return fault.size * grown**1.3 * (day < fault.last_day) * speed / 0.85
    if fault.kind == "failing_cooling":
        return fault.size * grown**1.3 * (day < fault.last_day) * losses
    if fault.kind == "lasting_heat":
        return fault.size * grown * speed / 0.85
    if fault.kind == "poor_cooler":
        return fault.size * load**1.6 * fault.lasts(day)
    return 0.0


def _break_sensor(readings: dict[str, Floats], fault: Fault, during: np.ndarray) -> None:
    for series in (readings[name] for name in fault.signals if during.any()):
        if fault.kind == "stuck":
            series[during] = series[during][0]
        elif fault.kind == "dead":
            series[during] = np.nan
        elif fault.kind == "jump":
            series[during] += fault.size
