"""No entry erases another, a withdrawal undoes one, and a repeat adds nothing."""

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from scada.events import Event
from scada.handling import FollowUp, Handling, standing
from scada.logbook.additions import free_second, imported, repeated, repeated_answer
from scada.logbook.book import Logbook
from scada.logbook.effects import Circumstances, doubt_about, effect_of
from scada.logbook.entries import Withdrawal, id_of
from scada.logbook.words import entry_in_words
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.times import DAY, HOUR, parse_time
from streams.redis.backups import Backup

DATE = parse_time("2024-03-01")
MASK = Mask("T", "oil", DATE, None, "loose", "ann", 10)
ENDED = replace(MASK, end=DATE + DAY, ended_by="bo", ended_at=20)
REPAIR = Event("T", "gearbox", DATE, None, "new bearing", "ann", 30)
SHELF = Handling("T", "gearbox", "shelved", DATE, "warning", 9000, "crane", "ann", 40)


def follow_up(kind, at, stage="warning", **said):
    return FollowUp(
        turbine="T", component="gearbox", kind=kind, since=DATE, stage=stage, hour=DATE + DAY, by="ann", at=at, **said
    )


def withdrawing(book, *kinds):
    wrong = [entry for entry in book.entries if entry.kind in kinds]
    return Logbook.joined(
        [book, Logbook(withdrawals=tuple(Withdrawal(e.turbine, e.id, "slip", "cy", 99) for e in wrong))]
    )


def test_ids_stay_as_stored_withdrawals_name_them():
    notes = (MASK, ENDED, REPAIR, SHELF, follow_up("closed", 50, outcome="confirmed"))
    assert [id_of(note) for note in notes] == ["38fdec12da", "38fdec12da", "18ed0f9520", "5a08972b57", "d00c51f87b"]
    assert id_of(replace(SHELF, turbine="renamed", since=1)) == id_of(SHELF)


@pytest.mark.parametrize("masks", [(MASK, ENDED), (ENDED,)], ids=["both forms", "as earlier releases kept it"])
def test_a_mask_and_its_end_are_two_entries_and_either_can_be_withdrawn(masks):
    trust = Mask("T", "oil", DATE + DAY, DATE + 30 * DAY, "overruled", "bo", 20)
    book = Logbook(masks=masks, trusted=(trust,))
    assert [(entry.kind, entry.by) for entry in book.entries] == [("mask", "ann"), ("unmask", "bo")]
    assert book.notes == Notes(masks=(ENDED,), trusted=(trust,))
    assert withdrawing(book, "unmask").notes == Notes(masks=(MASK,))
    assert withdrawing(book, "mask").notes == Notes(trusted=(trust,))


def test_a_withdrawal_concerns_one_entry_of_one_turbine():
    fault, elsewhere = replace(REPAIR, kind="fault"), replace(REPAIR, turbine="U")
    book = Logbook(events=(REPAIR, fault, elsewhere), withdrawals=(Withdrawal("T", id_of(REPAIR), "slip", "cy", 99),))
    assert (book.notes.events, book.notes.withdrawn) == ((fault, elsewhere), (REPAIR,))
    assert [entry.withdrawal.by for entry in book.entries if entry.withdrawal] == ["cy"]
    assert book.renamed({"T": "V"}).notes.withdrawn == (replace(REPAIR, turbine="V"),)


def test_a_backup_holds_all_and_gives_earlier_releases_what_stands():
    book = Logbook((MASK, ENDED), (REPAIR,), handling=(SHELF,), follow_ups=(follow_up("unshelved", 41),))
    book = withdrawing(book, "repair")
    written = msgspec.json.encode(Backup.of({"farm": book}))
    assert msgspec.json.decode(written, type=Backup).logbooks()["farm"].entries == book.entries
    as_released = msgspec.json.decode(written)["farms"]["farm"]
    assert (as_released["events"], [mask["end"] for mask in as_released["masks"]]) == ([], [DATE + DAY])


times = st.sampled_from([DATE, DATE + HOUR])
texts = st.sampled_from(["", "a", "b"])
ends = st.sampled_from([None, DATE + DAY, DATE + 2 * DAY])
files = st.builds(
    lambda masks, events: Notes(tuple(masks), tuple(events)),
    st.lists(st.builds(Mask, st.just("T"), st.just("oil"), times, ends, texts), unique=True, max_size=4),
    st.lists(st.builds(Event, st.just("T"), st.just("gearbox"), times, ends, texts), unique=True, max_size=4),
)


@given(st.lists(files, min_size=1, max_size=3), st.booleans())
def test_importing_any_file_again_adds_nothing_whoever_does_it(read, withdraw):
    book = Logbook()
    for at, file in enumerate(read, 1):
        book = Logbook.joined([book, imported(book, file, by="ann", at=at)])
        assert {(e.time, e.end, e.remarks) for e in file.events} <= {(e.time, e.end, e.remarks) for e in book.events}
        assert {mask.reason for mask in file.masks} <= {mask.reason for mask in book.masks}
    book = withdrawing(book, "repair", "mask") if withdraw else book
    assert [imported(book, file, by="bo", at=100) for file in read] == [Logbook()] * len(read)


@pytest.mark.parametrize("reason", ["loose", "loose, and mended"])
@pytest.mark.parametrize("stamp", [{}, {"by": "ann", "at": 1, "imported": True}], ids=["0.2.0", "now"])
def test_an_end_that_is_filled_into_the_file_ends_the_mask(reason, stamp):
    book = Logbook(masks=(Mask("T", "oil", DATE, None, "loose", **stamp),))
    added = imported(book, Notes(masks=(Mask("T", "oil", DATE, DATE + DAY, reason),)), by="bo", at=2)
    masks = Logbook.joined([book, added]).notes.masks
    assert {(mask.reason, mask.end) for mask in masks} == {("loose", DATE + DAY), (reason, DATE + DAY)}


def test_importing_does_not_open_a_mask_that_a_person_has_ended():
    line = Mask("T", "oil", DATE, None, "loose")
    book = Logbook(masks=(replace(line, end=DATE + DAY, ended_by="bo", ended_at=20),))
    assert imported(book, Notes(masks=(line,)), by="ann", at=30) == Logbook()


@pytest.mark.parametrize(
    ("change", "has_own_time", "is_repeat"),
    [
        ({"at": 5000}, True, True),
        ({"at": 31, "time": DATE + HOUR}, False, True),
        ({"at": 31, "time": DATE + HOUR}, True, False),
        ({"at": 5000, "time": DATE + HOUR}, False, False),
        ({"by": "bo"}, True, False),
        ({"kind": "fault"}, True, False),
        ({"remarks": "and oil"}, True, False),
    ],
)
def test_only_the_same_entry_by_the_same_person_is_a_repeat(change, has_own_time, is_repeat):
    assert (repeated((REPAIR,), replace(REPAIR, **change), has_own_time=has_own_time) == REPAIR) is is_repeat


def test_a_shelf_after_an_unshelving_is_no_repeat_and_comes_later():
    again = replace(SHELF, at=41)
    assert repeated_answer(Notes(handling=(SHELF,)), again) == SHELF
    book = Logbook(handling=(SHELF,), follow_ups=(follow_up("unshelved", 41),))
    assert repeated_answer(book.notes, again) is None
    assert [free_second(book, subject, 40) for subject in ("gearbox", "oil")] == [42, 40]


def test_an_assignment_outlasts_a_rise_and_a_closing_does_not():
    closing = follow_up("closed", 52, outcome="nothing_found")
    answers = [
        follow_up("assigned", 50, assignee="bo", work_order="1"),
        follow_up("assigned", 51, work_order="2"),
        closing,
    ]
    assert standing(answers, "watch", 60).closed == standing(answers, "warning", 60, rose=DATE).closed == closing
    for worse in (standing(answers, "critical", 60), standing(answers, "warning", 60, rose=DATE + DAY)):
        assert (worse.closed, worse.reopened, worse.assignee, worse.work_order) == (None, closing, "bo", "2")
    assert standing([*answers, follow_up("assigned", 53, assignee="")], "warning", 60).assignee == ""


@pytest.mark.parametrize(
    ("days", "kind", "doubt", "effect"),
    [
        (0, "repair", None, "The alarm clears with the turbine's next hour."),
        (-5, "accepted", None, "The alarm clears with the turbine's next hour."),
        (-20, "repair", None, "The alarm stays, since its heat began after that date, on 20 Feb 2024."),
        (-40, "repair", "before the end of the model's training on 31 Jan 2024", "changes no alarm"),
        (-40, "fault", None, "changes no alarm"),
        (3, "repair", "lies in the future. Until then the alarm stays.", "once the records reach 4 Mar 2024"),
        (3, "inspection", "lies in the future", "changes no alarm"),
    ],
)
def test_a_person_is_told_what_an_event_will_do(days, kind, doubt, effect):
    known = Circumstances(now=DATE, next_hour=DATE, trained_until=DATE - 30 * DAY, alarms_since=[DATE - 10 * DAY])
    event = replace(REPAIR, time=DATE + days * DAY, kind=kind)
    assert doubt in doubt_about(event, known) if doubt else doubt_about(event, known) is None
    assert effect in effect_of(event, known)


def test_entries_are_told_in_the_farms_zone():
    shelf = replace(SHELF, until=parse_time("2098-01-01", "Asia/Tokyo"))
    assert [entry_in_words(entry, "Asia/Tokyo") for entry in Logbook((ENDED,), handling=(shelf,)).entries] == [
        "Masked oil from 2024-03-01 09:00 UTC+9: loose",
        "Unmasked oil from 2024-03-02 09:00 UTC+9.",
        "Shelved the warning alarm on the gearbox until 2098-01-01 00:00 UTC+9: crane",
    ]
