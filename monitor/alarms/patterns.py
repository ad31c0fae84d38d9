"""The pattern of a signal's heat, and what that pattern usually points to."""

from msgspec import Struct

from monitor.alarms.profile import BAND_FROM
from monitor.alarms.rule import Evidence, StageChange
from monitor.output.alerts import Excess, Pattern
from scada.events import plain_component
from scada.times import DAY

# An alarm that began suddenly is called so for this long, unless light wind shows that the heat follows the load.
_SUDDEN_FOR = 7 * DAY
# Heat under load shows first in the next strong wind, and then seems sudden. It keeps at most this share with no load.
_IDLE_SHARE = 0.2
_LARGE = 4  # thresholds
_GENERAL_CAUSES: dict[Pattern, str] = {
    "steady": "weak cooling or a poor electrical contact",
    "under_load": "cooling that no longer keeps up, such as a fouled cooler, a clogged filter or a weak fan",
    "sudden": "a fan or pump that has stopped, or a blocked air or coolant path",
    "episodes": "a fan, pump or thermostat that works only at times",
    "creep": "a cooler or filter that is slowly clogging, or a contact that is working loose",
    "peers": "cooling that was poor from the start, another type of part, or a sensor that sits elsewhere",
}
_BEARING_CAUSES: dict[Pattern, str] = {
    "steady": "friction from wear or poor lubrication",
    "under_load": "weak cooling, misalignment, or wear that shows under load",
    "sudden": "lost lubrication, stopped cooling or a bearing that is seizing",
    "episodes": "a slipping bearing, or too much or too little grease",
    "creep": "early wear, or lubricant that is ageing",
    "peers": "weak cooling, too much preload, another type of part, or a sensor that sits elsewhere",
}
_GEARBOX_CAUSES = _BEARING_CAUSES | {
    "under_load": "oil cooling that no longer keeps up, such as a fouled cooler or a failed thermostatic valve",
    "sudden": "a stopped oil pump or cooler fan, lost oil or a bearing that is seizing",
    "episodes": "a slipping bearing, or an oil pump or fan that works only at times",
}


class Heat(Struct, frozen=True):
    """One signal's heat, where it shows."""

    pattern: Pattern
    size: float
    from_load: float | None = None  # for heat under load
    in_light_wind: float = 0.0

    def in_words(self, excess: Excess) -> str:
        text = f"{excess.name} is running {excess.excess:.1f} {excess.unit} above its expected value"
        if self.from_load is not None:
            text += f" from {self.from_load:.0%} load up, against {self.in_light_wind:+.1f} {excess.unit} in light wind"
        return text


def heat_of(hour: Evidence, change: StageChange, signal: int, *, size: float, sudden: bool | None = None) -> Heat:
    """`size` is the rule's figure, which stands unless the heat follows the load. A rule may know it to be `sudden`."""
    profile = hour.profile
    if sudden is None:
        sudden = change.stage > change.former and _is_new(hour, (change.turbine, signal))
    sudden |= change.former_pattern == "sudden" and change.time - (change.open_since or 0) < _SUDDEN_FOR
    proven = not sudden or profile.met_light_wind(change.turbine, signal)
    if proven and profile.is_under_load(change.turbine, signal):
        excess = profile.excess(change.turbine, signal)
        band = profile.hottest_band(change.turbine, signal)
        return Heat("under_load", float(excess[band]), float(BAND_FROM[band]), float(excess[0]))
    line = profile.line_by_load(change.turbine, signal)
    load = hour.load[change.turbine]
    if sudden and line and load >= BAND_FROM[-2] and line[0] < _IDLE_SHARE * line[1]:
        idle, full = line
        return Heat("under_load", idle + (full - idle) * load**2, float(BAND_FROM[load >= BAND_FROM][-1]), idle)
    return Heat("sudden" if sudden else "steady", float(size))


def _is_new(hour: Evidence, cell: tuple[int, int]) -> bool:
    """Large, and far above what any band has had the time to take in."""
    highest_level = hour.profile.level[cell[0], :, cell[1]].max()
    least = max(_LARGE * hour.threshold[cell], 2 * highest_level)
    return bool(hour.scores.rough_residual[cell] > least and not hour.cure_unproven[cell])


def lead_in_words(pattern: Pattern, component: str) -> str:
    """
    >>> lead_in_words("episodes", "generator_bearing")
    ' A lead to check: such heat often comes from a slipping bearing, or too much or too little grease.'
    """
    plain = plain_component(component)
    causes = _GEARBOX_CAUSES if "gear" in plain else _BEARING_CAUSES if "bearing" in plain else _GENERAL_CAUSES
    return f" A lead to check: such heat often comes from {causes[pattern]}."
