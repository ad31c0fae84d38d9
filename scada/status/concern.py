"""Which entries of a status log stand beside a component's alarm."""

from functools import lru_cache

from scada.events import plain_component
from scada.farm import Farm
from scada.status.entries import StatusEntry
from scada.vocabulary.recognition import SOME_BEARING, component_in
from scada.vocabulary.status_texts import part_in, tells_of_cooling

_COOLING = "cooling"
# An entry about the key also concerns these. Controllers do not keep a generator and its bearings apart.
_RELATED = {
    "generator": {"generator_bearing"},
    "generator_bearing": {"generator"},
    SOME_BEARING: {"generator_bearing", "main_bearing", "gearbox"},
}


def concerns(entry: StatusEntry, component: str, farm: Farm) -> bool:
    """Whatever farm.toml calls the component: its name and its signals' names show which parts it has.

    The nacelle's fan, and cooling that names no part, concern every component. A part's own fan concerns that part,
    and a component that is the cooling.
    """
    if entry.category in ("routine", "running") or entry.component is None:
        return False
    if entry.component in (component, _COOLING):
        return True
    parts = _parts(component, tuple(farm.names[at] for at in farm.components.get(component, ())))
    named = plain_component(entry.component)
    if named in parts or not parts.isdisjoint(_RELATED.get(named, ())):
        return True
    return _COOLING in parts and tells_of_cooling(entry.text)


@lru_cache(maxsize=2000)
def _parts(component: str, signals: tuple[str, ...]) -> frozenset[str]:
    names = (component, *signals)
    found = {plain_component(component), *map(part_in, names), *map(component_in, names)}
    return frozenset(filter(None, found))
