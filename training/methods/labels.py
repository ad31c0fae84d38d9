"""Which hours come before a failure, and a split in time that lets no window and no failure into two parts."""

from dataclasses import dataclass

import numpy as np

from models.cleaning import CONTEXT_H
from scada.arrays import Flags, Ints
from scada.errors import InputError
from scada.events import Event, plain_component
from scada.farm import Farm
from scada.times import DAY, HOUR
from training.history import History
from training.methods.method import UNUSED

PRE_FAULT_DAYS = 30
MIN_EPISODE_H = 48
_SHARES = (0.85, 0.70)


@dataclass(frozen=True)
class Labels:
    pre_fault: Flags  # [rows, components]
    # [rows], -1 outside. One turbine's failures whose pre-fault periods touch are one episode.
    episode: Ints
    part: Ints  # [rows]


def pre_fault_hours(events: tuple[Event, ...], time: Ints, farm: Farm) -> Flags:
    """[hours, components], for one turbine."""
    flags = np.zeros((len(time), len(farm.components)), dtype=bool)
    for event in events:
        own = [plain_component(name) == plain_component(event.component) for name in farm.components]
        flags |= ((time >= event.time - PRE_FAULT_DAYS * DAY) & (time + HOUR <= event.time))[:, None] & np.array(own)
    return flags


def label(history: History, whole: Flags) -> Labels:
    """`whole` [rows] marks the hours that end a window. Those neither healthy nor pre-fault are unused."""
    time, flags = history.hours.time, []
    for turbine, rows in history.by_turbine():
        # A failure after the last record was not known when they ended.
        logged = history.notes.about(history.turbines[turbine]).events
        events = tuple(event for event in logged if event.is_failure and event.time <= time.max() + HOUR)
        flags.append((pre_fault_hours(events, time[rows], history.farm), _episodes(events, time[rows])))
    pre_fault = np.vstack([own for own, _ in flags]) & whole[:, None]
    failing, episode = pre_fault.any(1), np.full(len(time), -1)
    pairs = np.column_stack([history.turbine, np.concatenate([own for _, own in flags])])
    episode[failing] = np.unique(pairs[failing], axis=0, return_inverse=True)[1]

    used = whole & (failing | history.healthy)
    episodes = [time[episode == number] for number in range(episode.max() + 1)]
    edges = _edges(time[used], [own for own in episodes if len(own) >= MIN_EPISODE_H])
    part = np.searchsorted(edges, time, "right")
    # A window reaches back over the records of the hours before it.
    used &= part == np.searchsorted(edges, time - (CONTEXT_H - 1) * HOUR, "right")
    for number, own in enumerate(episodes):
        used &= (episode != number) | (part == np.searchsorted(edges, own.max(), "right"))
    part = np.where(used, part, UNUSED)
    if len(set(part[failing & used])) < len(_SHARES) + 1:
        raise _too_few(len(episodes))
    return Labels(pre_fault, episode, part)


def _episodes(events: tuple[Event, ...], time: Ints) -> Ints:
    """[hours]: the same number for hours whose next failures follow each other closely."""
    failures = np.sort([event.time for event in events])
    ends = failures[np.diff(failures, append=np.inf) > PRE_FAULT_DAYS * DAY + HOUR]
    return np.searchsorted(ends, time, "right")


def _edges(time: Ints, episodes: list[Ints]) -> list[int]:
    """At 70 % and 85 % of the hours, or as much earlier as gives each later part a failure of its own."""
    edges, left = list[int](), sorted(episodes, key=np.max)
    for share in _SHARES:
        if not left:
            raise _too_few(len(episodes))
        edges.insert(0, int(min(np.quantile(time, share), np.median(left[-1]))))
        left = [own for own in left if own.max() < edges[0]]
    return edges


def _too_few(found: int) -> InputError:
    return InputError(
        f"A classifier learns from failures, and the logbook has too few: it needs three, weeks apart, for training, "
        f"validation and test, and there {'is' if found == 1 else 'are'} {found}"
        f"{', too close together' if found > len(_SHARES) else ''}. A failure counts if it names a component of "
        f"farm.toml and has records in the {PRE_FAULT_DAYS} days before it. Add --events, or use --method mae."
    )
