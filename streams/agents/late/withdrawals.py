"""Asks for a revision when an entry that has shaped a turbine's scored hours is withdrawn.

The ledger remembers each withdrawal that it has met, and is committed with the revision that is due. So each is acted
on once, whenever the worker is killed. Where no revision can be made, the monitor undoes an event with the next hour.
"""

import asyncio
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from monitor.state.acted_on import ActedOn
from monitor.state.stored import decode_state
from scada.events import Event
from scada.logbook.entries import Entry, id_of
from scada.masks import Mask, signal_in_words
from scada.operator_notes import Notes
from scada.times import DAY, HOUR, day_in_words
from streams.agents.late.ledger import Ledger, decode_ledger
from streams.agents.late.revising import FarmInHand
from streams.redis.checkpoint_store import CheckpointStore, ledger_key
from streams.redis.note_store import NoteStore
from streams.redis.withdrawn_entries import ByTurbine, WithdrawnEntries


@dataclass
class Withdrawals:
    store: CheckpointStore  # the scoring agent's
    notes: NoteStore
    entries: WithdrawnEntries
    _settled: dict[tuple[int, str], ByTurbine] = field(default_factory=dict)  # by partition and farm: none was new

    async def are_new(self, partition: int, farm: str) -> bool:
        """For a farm to which no hour comes."""
        withdrawn = self.entries.of(farm)
        if not withdrawn or self._settled.get((partition, farm)) is withdrawn:
            return False
        [saved] = (await self.store.load([ledger_key(farm)])).values()
        is_own = saved.state and saved.owner == partition
        if is_own and _unmet(await asyncio.to_thread(decode_ledger, saved.state or b""), withdrawn):
            return True
        self._settled[partition, farm] = withdrawn
        return False

    async def note(self, farm: FarmInHand, scored_with: Mapping[str, Notes]) -> None:
        """`scored_with` is by turbine, for the batch in hand. Those notes may be newer than the last poll."""
        withdrawn = dict(self.entries.of(farm.monitor.farm.name))
        for turbine, notes in scored_with.items():
            if notes.withdrawn:
                events = [Entry(id_of(own), own.kind, own, own.by, own.at) for own in notes.withdrawn]
                withdrawn[turbine] = list({own.id: own for own in (*withdrawn.get(turbine, ()), *events)}.values())
        for turbine, entries in _unmet(farm.ledger, withdrawn).items():
            await self._ask_for_revision(farm, turbine, entries)

    async def _ask_for_revision(self, farm: FarmInHand, turbine: str, entries: Sequence[Entry]) -> None:
        ledger, key = farm.ledger, farm.key(turbine)
        [notes] = await self.notes.about([key])
        farm.saved |= await self.store.load([] if key in farm.saved else [key])
        snapshots: dict[int, bytes] = {}  # by their midnight
        for base in ledger.bases:
            if kept := await farm.snapshots_at(self.store, base, [turbine]):
                snapshots[base.day * DAY] = kept[turbine]
        states = [*snapshots.values(), farm.saved[key].state]
        scored_until = farm.sent_until.get(turbine, ledger.turbines[turbine].newest)

        for entry in entries:
            ledger.turbines[turbine].withdrawn.append(entry.id)
            since = None
            if snapshots and isinstance(entry.note, Event):
                since = _in_effect_since(entry.note, notes, list(snapshots), states)
            elif snapshots and isinstance(entry.note, Mask):
                since = _hidden_or_shown_since(entry.note, is_ending=entry.kind == "unmask", earliest=min(snapshots))
            if since is not None and since <= scored_until:
                ledger.note_withdrawal(turbine, since, _in_words(entry), time.time())


def _unmet(ledger: Ledger, withdrawn: ByTurbine) -> dict[str, list[Entry]]:
    """A turbine that the ledger does not know yet has them met with its first hour."""
    tracks = {turbine: ledger.turbines[turbine] for turbine in withdrawn if turbine in ledger.turbines}
    new = {
        turbine: [own for own in withdrawn[turbine] if own.id not in tracks[turbine].withdrawn] for turbine in tracks
    }
    return {turbine: entries for turbine, entries in new.items() if entries}


def _in_effect_since(
    event: Event, notes: Notes, midnights: Sequence[int], states: Sequence[bytes | None]
) -> int | None:
    """The earliest hour in which it may have been applied. `states` are those at the `midnights`, and the present one.

    Its date does not tell that hour, since an event that is entered late takes effect late. If even the oldest snapshot
    has it, the revision starts there and the monitor undoes it, so that its heat has counted for two weeks by now.
    """
    first = next((number for number, state in enumerate(states) if _has_to_undo(state, event, notes)), None)
    return None if first is None else max(midnights[max(first - 1, 0)], event.over // HOUR * HOUR)


def _has_to_undo(state: bytes | None, event: Event, notes: Notes) -> bool:
    try:
        undone = ActedOn.by(decode_state(state)).withdrawn(notes) if state else []
    except Exception:  # scoring meets the same error, and says so
        return False
    return event.renews and any((own.component, own.time) == (event.component, event.over) for own in undone)


def _hidden_or_shown_since(mask: Mask, *, is_ending: bool, earliest: int) -> int | None:
    """An unmasking is a mask's end, or else a time for which the sensor checks are overruled."""
    start, end = (mask.end or mask.start, None) if is_ending and mask.ended_at else (mask.start, mask.end)
    return max(start // HOUR * HOUR, earliest) if end is None or end > earliest else None


def _in_words(entry: Entry) -> str:
    note = entry.note
    if isinstance(note, Event):
        what = "repair" if note.kind == "repair" else "accepted heat"
        return f"the {what} logged for the {note.component.replace('_', ' ')} on {day_in_words(note.over)}"
    return f"{'a mask' if entry.kind == 'mask' else 'an unmasking'} of {signal_in_words(entry.subject)}"
