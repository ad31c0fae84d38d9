"""Turbines that seem to go on under another name."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scada.farm import Farm
from scada.hours import Records
from scada.times import DAY, HOUR
from scada.turbine_names import in_natural_order, numbers_in, series_of

# The new name must have gone on for so long without the old one. A dropped link is usually back by then.
QUIET = 3 * HOUR
# How long after the old name's last record the new name's first may come, and how long before. The more alike the
# names, the less the times have to prove. `T04` beside `T03` is most likely another turbine.
_SAME_NUMBER = (7 * DAY, DAY)
_UNLIKE = (DAY, HOUR)
_AT_ONCE = (HOUR, HOUR)

_Fits = Callable[[str, str], bool]  # of a new name and an old one


@dataclass(frozen=True)
class Span:
    """The times of a turbine's first and last record."""

    first: int
    last: int
    pause: int = 0  # seconds between its sender's deliveries, for which it is not silent


@dataclass(frozen=True)
class Rename:
    sent: str
    known: str
    since: int | None  # when the one name took over; None if only the model has the other
    is_guess: bool  # other pairs would fit as well


def span_of(records: Records, farm: Farm) -> Span | None:
    """A wide table has rows for a turbine that is gone, perhaps with a met mast's readings. Those do not count."""
    own = farm.monitored if farm.monitored.any() else slice(None)
    time = records.time
    if np.isnan(records.values[[0, -1]][:, own]).all(1).any():
        time = time[~np.isnan(records.values[:, own]).all(1)]
    return Span(int(time[0]), int(time[-1])) if len(time) else None


def likely_renames(spans: Mapping[str, Span], farm: Farm, trained: Collection[str] = ()) -> list[Rename]:
    """The entries that `[renamed]` seems to lack. `trained` are the turbines that a model knows."""
    spans = {name: span for name, span in spans.items() if name not in farm.renamed}
    trained = set(trained) - farm.renamed.keys()
    found = {rename.sent: rename for rename in _by_time(spans, farm)}
    # Each turbine's later names, by its first one: `[renamed]` allows no chain.
    names = defaultdict[str, list[Rename]](list)
    for rename in sorted(found.values(), key=lambda rename: spans[rename.sent].first):
        first = rename.known
        while first in found:
            first = found[first].known
        names[first].append(replace(rename, known=first))
    unknown = [
        name
        for name in spans.keys() - found.keys() - trained - set(farm.renamed.values())
        if trained.isdisjoint(later.sent for later in names[name])
    ]
    renames = list(_by_model(unknown, trained - spans.keys()))
    in_model = {rename.sent: rename.known for rename in renames}
    for first, later in names.items():
        # The model's normal is kept under the name that it was trained with, even if that is the newer one.
        known = next((name for name in (first, *(own.sent for own in later)) if name in trained), first)
        known = in_model.get(first, first if first in farm.renamed.values() else known)
        renames += [replace(own, sent=first if own.sent == known else own.sent, known=known) for own in later]
    return sorted(renames, key=lambda rename: in_natural_order(rename.sent))


def _by_time(spans: Mapping[str, Span], farm: Farm) -> Iterator[Rename]:
    if not spans:
        return
    beginning = min(span.first for span in spans.values())
    end = max(span.last for span in spans.values())
    known = set(farm.renamed.values())
    appeared = [name for name, span in spans.items() if span.first > beginning + HOUR and name not in known]
    vanished = [name for name, span in spans.items() if span.last + QUIET <= end]

    def within(reach: tuple[int, int], new: str, old: str) -> bool:
        after, before = spans[new], spans[old]
        # A turbine whose file is not yet due may well go on, unless the new name has its number.
        quiet = QUIET if reach == _SAME_NUMBER else QUIET + before.pause
        took_over = after.first > before.first + HOUR and after.last >= before.last + quiet
        return took_over and -reach[1] <= after.first - before.last <= reach[0]

    pairs = _paired(
        appeared,
        vanished,
        lambda new, old: within(_SAME_NUMBER, new, old),
        [
            lambda new, old: within(_AT_ONCE, new, old),
            lambda new, old: within(_UNLIKE, new, old) and series_of(new) != series_of(old),
        ],
    )
    yield from (Rename(new, old, spans[new].first, is_guess) for new, old, is_guess in pairs)


def _by_model(unknown: Collection[str], absent: Collection[str]) -> Iterator[Rename]:
    """With no times to go by. A further name of the same series counts only if it makes up the number."""

    def fits(new: str, old: str) -> bool:
        return len(unknown) == len(absent) or series_of(new) != series_of(old)

    pairs = _paired(unknown, absent, lambda new, old: True, [fits])
    return (Rename(new, old, None, is_guess) for new, old, is_guess in pairs)


def _paired(
    new_names: Collection[str], old_names: Collection[str], fits_by_number: _Fits, fits_otherwise: Sequence[_Fits]
) -> Iterator[tuple[str, str, bool]]:
    """Each name at most once: those with the same number first, then the rest in order. With whether it is a guess."""
    new_left = dict.fromkeys(sorted(new_names, key=in_natural_order))
    old_left = dict.fromkeys(sorted(old_names, key=in_natural_order))
    for number_of in (numbers_in, _last_number):
        by_number = defaultdict[tuple[str, ...], list[str]](list)
        for old in old_left:
            by_number[number_of(old)].append(old)
        for new in [name for name in new_left if number_of(name)]:
            if same := [old for old in by_number[number_of(new)] if old in old_left and fits_by_number(new, old)]:
                del new_left[new], old_left[same[0]]
                yield new, same[0], len(same) > 1
    for fits in fits_otherwise:
        new_rivals, old_rivals = list(new_left), list(old_left)
        for new in new_rivals:
            if old := next((name for name in old_left if fits(new, name)), ""):
                del new_left[new], old_left[old]
                is_guess = any(fits(new, other) for other in old_rivals if other != old)
                yield new, old, is_guess or any(fits(other, old) for other in new_rivals if other != new)


def _last_number(name: str) -> tuple[str, ...]:
    return numbers_in(name)[-1:]
