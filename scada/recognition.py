"""Guesses what a column measures, from its name or description. Only `init` guesses; people then correct it."""

import re

from scada.farm import Role, Signal

TEMPERATURE_RANGE = (-30.0, 180.0)
# Beyond the records of any place that has turbines.
_AMBIENT_RANGE = (-60.0, 65.0)
_AMBIENT_RANGE_IN_ANY_UNIT = (-80.0, 150.0)
_WIND_RANGE = (-1.0, 90.0)

# Abbreviations of manufacturers and of IEC 61400-25, in plain words.
_WORDS = {
    "temperature": "temp tmp temperatures temperatur",
    "generator": "gen gn wgen",
    "bearing": "bear brg bearings bear1 bear2",
    "gearbox": "gear gbx gb gbox gearbox",
    "hydraulic": "hyd hy hydr hydraulics",
    "transformer": "trafo hvtrafo trf wtrf",
    "converter": "cnv wcnv conv inverter inv igbt vcp vcs busbar chokcoil choke",
    "water": "wtr coolant",
    "ambient": "amb outdoor outside external env ext environment",
    "nacelle": "nac wnac",
    "rotor": "rtr rot wrot",
    "speed": "spd rpm",
    "wind": "wd",
    "direction": "dir heading",
    "power": "pwr",
    "pitch": "pt pth",
    "shaft": "shf shft",
    "stator": "sta sttr winding windings",
    "drivetrain": "wtrm trm",
    "yaw": "yw wyaw",
    "statistic": "min max std stdev stddev sd var minimum maximum deviation variance",
    "derived": "est estimated psble possible available potential setpoint set ref reference limit default target",
    "reactive": "react apparent factor",
}
_PLAIN = {short: word for word, shorts in _WORDS.items() for short in shorts.split()}
_JOINED = {"windspeed": "wind speed", "winddirection": "wind direction", "horwdspd": "wind speed"}

# The first rule whose words are all present places a temperature.
_COMPONENTS = (
    ("gearbox", "gearbox"),
    ("split ring", "generator"),
    ("slip ring", "generator"),
    ("main bearing", "main_bearing"),
    ("transformer", "transformer"),
    ("water", "cooling"),
    ("cooling", "cooling"),
    ("converter", "converter"),
    ("generator bearing", "generator_bearing"),
    ("rotor bearing", "main_bearing"),
    ("drivetrain bearing", "main_bearing"),
    ("generator", "generator"),
    ("stator", "generator"),
    ("hydraulic", "hydraulic"),
)
_AIR = {"nacelle", "hub", "spin", "spinner", "nose", "top", "tower", "ambient"}
_ROLES: tuple[tuple[str, Role, str], ...] = (
    ("wind direction", "wind_direction", "°"),
    ("wind speed", "wind_speed", "m/s"),
    ("generator speed", "generator_speed", "rpm"),
    ("rotor speed", "rotor_speed", "rpm"),
    ("pitch", "pitch", "°"),
    ("nacelle direction", "nacelle_direction", "°"),
    ("nacelle position", "nacelle_direction", "°"),
    ("yaw ang", "nacelle_direction", "°"),
    ("power", "power", "kW"),
    ("wtur w", "power", "kW"),
)
_NOT_A_ROLE = {
    "reactive",
    "disconnected",
    "connected",
    "relative",
    "rel",
    "current",
    "voltage",
    "pressure",
    "energy",
    "wh",
    "kwh",
    "counter",
}


def words_of(text: str) -> set[str]:
    """
    >>> sorted(words_of("Gen_Bear2_Temp_Avg"))
    ['2', 'avg', 'bearing', 'generator', 'temperature']
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", text).lower()
    found = " ".join(_JOINED.get(word, word) for word in re.findall(r"[^\W\d_]+|\d+", spaced))
    return {_PLAIN.get(word, word) for word in found.split()}


def recognise(name: str, description: str = "", unit: str = "") -> Signal | None:
    """The column's meaning, or None if it cannot be placed."""
    words = words_of(f"{description or name} {unit}")
    if words & {"statistic", "derived"} or "statistic" in words_of(name):
        return None
    if "temperature" in words or (unit and Signal(unit=unit).per_kelvin):
        return _temperature(words, unit)
    for needed, role, usual_unit in () if words & _NOT_A_ROLE else _ROLES:
        if words.issuperset(needed.split()):
            plausible = _WIND_RANGE if role == "wind_speed" and unit in ("", usual_unit) else None
            return Signal(role=role, unit=unit or usual_unit, range=plausible)
    return None


def component_in(text: str) -> str | None:
    """
    >>> component_in("Generator bearing failure")
    'generator_bearing'
    """
    words = words_of(text)
    return next((component for needed, component in _COMPONENTS if words.issuperset(needed.split())), None)


def _temperature(words: set[str], stated_unit: str) -> Signal | None:
    unit = stated_unit or "°C"
    for needed, component in _COMPONENTS:
        if words.issuperset(needed.split()) and "ambient" not in words:
            return Signal(component=component, unit=unit, range=_in_unit(TEMPERATURE_RANGE, unit))
    if not words & _AIR:
        return None
    outside = "ambient" in words and not words & {"converter", "tower", "hub", "generator", "transformer"}
    if outside:
        plausible = _in_unit(_AMBIENT_RANGE, unit) if stated_unit else _AMBIENT_RANGE_IN_ANY_UNIT
        return Signal(role="ambient_temperature", unit=unit, range=plausible)
    return Signal(unit=unit)


def _in_unit(celsius: tuple[float, float], unit: str) -> tuple[float, float] | None:
    low, high = celsius
    return None if unit == "K" else celsius if Signal(unit=unit).per_kelvin == 1 else (low * 1.8 + 32, high * 1.8 + 32)
