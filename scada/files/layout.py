"""Where a table of records keeps its time, its turbines and each of the farm's signals."""

from dataclasses import dataclass
from itertools import chain

from scada.errors import InputError, some_of, suggest
from scada.farm import Farm
from scada.files import care
from scada.files.file_names import Origin, origin_of
from scada.files.labels import Column, When, closest, split_unit
from scada.files.long import Long, Tags, find_long, tags_in
from scada.files.tables import NotThisKind, Table
from scada.files.time_columns import time_of_records
from scada.files.turbine_columns import evident_turbine, labelled_turbine
from scada.files.wide import Split, splits
from scada.vocabulary.units import same_unit

# Signal -> its columns, of which there are several only where a file repeats one.
Signals = dict[str, list[Column]]


@dataclass(frozen=True)
class Layout:
    when: When
    turbine: Column | None
    # By turbine. The one key is None where `turbine` names it row by row. In a long table the columns are its tags.
    signals: dict[str | None, Signals]
    offered: list[Column]  # all that may hold readings, labelled by their signal alone
    long: tuple[Long, Tags] | None = None
    origin: Origin | None = None

    @property
    def unused(self) -> list[Column]:
        used = {column.position for signals in self.signals.values() for own in signals.values() for column in own}
        return [column for column in self.offered if column.position not in used]


def find_layout(table: Table, farm: Farm) -> Layout:
    when, doubt = time_of_records(table, farm.columns)
    is_care = care.is_care(table)
    turbine = None if is_care else labelled_turbine(table, farm.columns)
    columns = [column for column in table.columns if column not in when]
    long = _long(table, when, turbine, farm)
    if long:
        columns = long[1].columns
    own = closest(columns, farm.signals)
    split = None if is_care or (turbine and not long) else _wide(table, columns, farm, len(own))
    wide = _matched(split, farm) if split else {}
    offered = [*chain(*split.turbines.values()), *split.common] if split else columns
    if not (wide or own):
        labels = [column.label for column in columns]
        raise NotThisKind(
            f"{table.name} has none of the farm's signals, such as {farm.names[0]!r}. {suggest(farm.names[0], labels)}"
        )
    if doubt:
        table.warn(doubt)
    for found in wide.values() or [own]:
        _check_units(table, found, farm)
    if wide and turbine:
        joined = {name: [c for found in wide.values() for c in found.get(name, ())] for name in farm.signals}
        return Layout(when, turbine, {None: {name: own for name, own in joined.items() if own}}, offered, long)
    if wide:
        return Layout(when, None, dict(wide.items()), offered, long)
    if not (turbine or is_care or long or farm.files.duplicates or farm.files.turbine_pattern):
        turbine = _evident(table, when, own)
    if turbine:
        return Layout(when, turbine, {None: own}, offered, long)
    origin = Origin(care.turbine_of(table)) if is_care else origin_of(table, farm)
    return Layout(when, None, {origin.turbine: own}, offered, long, origin)


def _long(table: Table, when: When, turbine: Column | None, farm: Farm) -> tuple[Long, Tags] | None:
    if not (long := find_long(table, when, turbine)):
        return None
    if closest([long.value], farm.signals):
        table.warn(
            f"{table.name} seems to hold a reading of one {long.tag.label!r} in each row, and farm.toml takes them all "
            f"for one signal, {long.value.label!r}. Run `windwarden init` again."
        )
        return None
    if closest([column for column in table.columns if column not in long.columns], farm.signals):
        return None
    return long, tags_in(table, long)


def _wide(table: Table, columns: list[Column], farm: Farm, matched_whole: int) -> Split | None:
    """The way to take the labels apart that finds the most of the farm's signals; none if whole labels find more."""
    ways = splits(columns)
    best, most = None, 0
    for split in ways:
        found = _matched(split, farm)
        count = len({name for own in found.values() for name in own})
        # One signal's name at the end of another label, as `id` is in `event_id`, may be chance.
        no_accident = count > 1 or all(any(map(str.isdecimal, name)) for name in found)
        if count > most and (split.convincing or (count > matched_whole and no_accident)):
            best, most = split, count
        if most == len(farm.signals):
            break
    if most >= matched_whole:
        return best
    if ways and ways[0].convincing and len(ways[0].turbines) > 1:
        table.warn(
            f"{table.name}: its labels name several turbines, {some_of(ways[0].turbines, 3)}, and farm.toml takes them "
            "all for one. Run `windwarden init` again."
        )
    return None


def _matched(split: Split, farm: Farm) -> dict[str, Signals]:
    common = closest(split.common, farm.signals)
    found = {turbine: closest(own, farm.signals) for turbine, own in split.turbines.items()}
    return {turbine: common | own for turbine, own in found.items() if own}


def _evident(table: Table, when: When, signals: Signals) -> Column | None:
    if column := evident_turbine(table, when, [column for own in signals.values() for column in own]):
        table.warn(
            f"{table.name}: {column.label!r} is taken for the turbines' names, since it tells rows of the same time "
            f'apart. Say so in farm.toml: [columns] turbine = "{column.label}".'
        )
    return column


def _check_units(table: Table, signals: Signals, farm: Farm) -> None:
    for name, columns in signals.items():
        unit = farm.signals[name].unit
        if other := next((c for c in columns if c.unit and unit and not same_unit(c.unit, unit)), None):
            problem = f"{table.name}: {other.label!r} is in {other.unit}, but farm.toml has unit = {unit!r} for it."
            # A signal that has this unit in its very name was never read in another.
            if not same_unit(split_unit(name)[1], other.unit):
                raise InputError(problem)
            table.warn(problem)
