"""What each column is for, by its name and by its values."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import get_args

import numpy as np

from scada.drafting.sample import Sample
from scada.farm import NO_READINGS, Role
from scada.vocabulary.recognition import SOME_BEARING, USUAL_DEGREES, Meaning, likeliest_bearing

# With fewer readings, values choose among columns, and rule none out.
_ENOUGH = 100
_FOLLOWS, _UNRELATED = 0.6, 0.25
_SMOOTH, _JAGGED = 0.85, 0.5
_FASTEST_ROTOR_RPM = 100
_LOAD: tuple[Role, ...] = ("power", "wind_speed", "rotor_speed", "generator_speed")


@dataclass
class Placing:
    meanings: dict[str, Meaning] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)  # why the values speak against a column's name
    guessed: dict[str, str] = field(default_factory=dict)  # what a meaning rests on, where that is little


def place(named: Mapping[str, Meaning], sample: Sample) -> Placing:
    placing = Placing()
    parts = {
        label: sample.quantile(label, 0.5)
        for label, meaning in named.items()
        if meaning.component and not meaning.unproven and len(sample.readings(label)) >= _ENOUGH
    }
    for label, meaning in named.items():
        if not meaning.is_placed:
            continue
        if not (objection := _objection(label, named, parts, sample)):
            placing.meanings[label] = _with_speed_by_size(meaning, sample.quantile(label, 0.99))
        elif not meaning.unproven:
            placing.refused[label] = objection
    _one_for_each_role(placing, sample)
    _prove_temperatures(placing, sample)
    _name_bearings(placing)
    return placing


def _objection(label: str, named: Mapping[str, Meaning], parts: Mapping[str, float], sample: Sample) -> str | None:
    """`parts` has the components' temperatures, each with its median."""
    meaning = named[label]
    if not sample.counts[label] and sample.counts.total():
        return NO_READINGS
    if len(sample.readings(label)) < _ENOUGH:
        return None
    # Where most columns are odd, the files are: a turbine at a standstill, or made-up numbers.
    if sample.is_constant(label) and 2 * sum(map(sample.is_constant, named)) < len(named):
        return f"is always {sample.quantile(label, 0.5):g}"
    if label in sample.counters and meaning.role != "power" and 2 * len(sample.counters) < len(named):
        return "only rises"
    return _no_temperature(label, meaning, parts, sample) if meaning.is_temperature else None


def _no_temperature(label: str, meaning: Meaning, parts: Mapping[str, float], sample: Sample) -> str | None:
    if not USUAL_DEGREES[0] < (usual := sample.quantile(label, 0.5)) < USUAL_DEGREES[1]:
        return f"reads about {usual:g}, which is no temperature in degrees"
    if not (others := [other for other in parts if other != label]):
        return None
    smooth = (sample.smoothness(other) > _SMOOTH for other in others)
    if sample.smoothness(label) < _JAGGED and 2 * sum(smooth) > len(others):
        return "jumps from record to record, as no temperature does"
    warmth = np.median([parts[other] for other in others])
    if meaning.component and sample.quantile(label, 0.95) < warmth / 8 and warmth > 30:
        return f"reads about {usual:.2g}, more like a deviation than a temperature"
    return None


def _with_speed_by_size(meaning: Meaning, top: float) -> Meaning:
    if meaning.role == "rotor_speed" and top > _FASTEST_ROTOR_RPM:
        return replace(meaning, role="generator_speed", spare_words=meaning.spare_words + 1)
    return meaning


def _one_for_each_role(placing: Placing, sample: Sample) -> None:
    named = dict(placing.meanings)
    for role in get_args(Role):
        if not (rivals := [label for label, meaning in named.items() if meaning.role == role]):
            continue
        best, *others = _ranked(rivals, named, sample)
        for label in others:
            if role == "ambient_temperature":
                placing.meanings[label] = replace(named[label], role=None, context=True)
            elif role != "pitch" or not _is_another_blade(label, best, named, sample):
                del placing.meanings[label]
        # It keeps its role, since the files may be of a standstill.
        if role in _LOAD and sample.counts[best] >= _ENOUGH and _follows_load(best, named, sample) < _UNRELATED:
            placing.guessed[best] = "its values do not rise with wind and power"


def _ranked(rivals: list[str], named: Mapping[str, Meaning], sample: Sample) -> list[str]:
    fullest = max(sample.counts[label] for label in rivals)

    def doubts(label: str) -> tuple[float, ...]:
        meaning = named[label]
        warmth = np.nan_to_num(sample.quantile(label, 0.5)) if meaning.role == "ambient_temperature" else 0
        odd = _is_out_of_character(label, named, sample)
        sparse = 2 * sample.counts[label] < fullest
        return sample.is_constant(label), odd, sparse, meaning.unproven, meaning.spare_words, warmth

    return sorted(rivals, key=doubts)


def _is_out_of_character(label: str, named: Mapping[str, Meaning], sample: Sample) -> bool:
    meaning = named[label]
    if meaning.role == "ambient_temperature":
        return sample.smoothness(label) < _JAGGED and sample.counts[label] >= _ENOUGH
    if meaning.role == "pitch":  # a rate swings about zero
        return sample.smoothness(label) < _UNRELATED and sample.counts[label] >= _ENOUGH
    return meaning.role in _LOAD and (label in sample.counters or _follows_load(label, named, sample) < _FOLLOWS)


def _follows_load(label: str, named: Mapping[str, Meaning], sample: Sample) -> float:
    """NaN if nothing shows it."""
    causes = [other for other, own in named.items() if own.role in _LOAD[:2] and own.role != named[label].role]
    agreements = [sample.agreement(label, other) for other in causes if sample.counters.isdisjoint((label, other))]
    return float(np.fmax.reduce([np.nan, *agreements]))


def _is_another_blade(label: str, first: str, named: Mapping[str, Meaning], sample: Sample) -> bool:
    """Blades are 1, 2, 3 or A, B, C, and turn together."""
    same_name = all(len(word) == 1 for word in named[label].words ^ named[first].words)
    return same_name and not (sample.counts[label] >= _ENOUGH and sample.agreement(label, first) < _FOLLOWS)


def _prove_temperatures(placing: Placing, sample: Sample) -> None:
    """A label such as `Gearbox oil` may stand over a pressure or a level."""
    load = next((label for label, meaning in placing.meanings.items() if meaning.role == "power"), "")
    for label, meaning in list(placing.meanings.items()):
        if not meaning.unproven:
            continue
        smooth = sample.counts[label] >= _ENOUGH and sample.smoothness(label) > _SMOOTH
        lagging = sample.agreement(label, load, lagging=True)
        warm = 15 < sample.quantile(label, 0.5) < 200 and lagging > max(_UNRELATED, sample.agreement(label, load))
        if smooth and (warm if meaning.component else -30 < sample.quantile(label, 0.5) < 110):
            placing.guessed[label] = "only its values say that it is a temperature"
        else:
            del placing.meanings[label]


def _name_bearings(placing: Placing) -> None:
    components = {meaning.component for meaning in placing.meanings.values()}
    for label, meaning in placing.meanings.items():
        if meaning.component != SOME_BEARING:
            continue
        placing.meanings[label] = replace(meaning, component=likeliest_bearing(meaning, components))
        placing.guessed[label] = "its name does not say which bearing it is"
