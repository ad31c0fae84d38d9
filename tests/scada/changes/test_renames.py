import tomllib

import numpy as np
import pytest

from scada.changes.advice import about_renames
from scada.changes.renames import Span, likely_renames, span_of
from scada.errors import InputError
from scada.farm import parse_farm
from scada.files.events_and_masks import read_notes
from scada.files.records import read_records
from scada.times import DAY, SLOT, iso, parse_time

TEXT = 'name = "f"\n[signals.oil]\ncomponent = "gearbox"\n[signals.power]\nrole = "power"\n'
START = parse_time("2024-03-01")
BEFORE, AFTER, THROUGHOUT = (0, 10), (10, 20), (0, 20)


def found(days, trained=(), renamed=""):
    """Having checked that farm.toml takes the advice."""
    text = TEXT + renamed
    spans = {name: Span(START + int(first * DAY), START + int(last * DAY)) for name, (first, last) in days.items()}
    if renames := likely_renames(spans, parse_farm(text), trained):
        mended = parse_farm(text + "\n" + about_renames(renames, parse_farm(text)).partition("\n")[2])
        assert {rename.sent: rename.known for rename in renames}.items() <= mended.renamed.items()
    return {rename.sent: rename.known + "?" * rename.is_guess for rename in renames}


@pytest.mark.parametrize(
    ("days", "renames"),
    [
        ({"T01": BEFORE, "T02": THROUGHOUT, "WTG-01": AFTER}, {"WTG-01": "T01"}),
        ({"T01": BEFORE, "T02": THROUGHOUT, "WTG-1": (14, 20)}, {"WTG-1": "T01"}),
        ({"T01": BEFORE, 'No "1"\\é': AFTER}, {'No "1"\\é': "T01"}),
        ({"T01": BEFORE, "Anna": (10.5, 20)}, {"Anna": "T01"}),
        ({"T01": BEFORE, "T11": AFTER}, {"T11": "T01"}),
        ({"T01": BEFORE, "B1": (10, 15), "C1": (15, 20)}, {"B1": "T01", "C1": "T01"}),
        ({"T1": BEFORE, "T2": BEFORE, "F7-A2": AFTER, "F7-B1": AFTER}, {"F7-A2": "T2", "F7-B1": "T1"}),
        ({"T9": BEFORE, "T10": BEFORE, "Anna": AFTER, "Berta": AFTER}, {"Anna": "T9?", "Berta": "T10?"}),
        ({"T1": BEFORE, "T2": (0, 10.5), "Berta": AFTER, "Anna": (10.5, 20)}, {"Anna": "T2", "Berta": "T1"}),
    ],
)
def test_a_turbine_that_appears_as_another_vanishes_is_named(days, renames):
    assert found(days) == renames


@pytest.mark.parametrize(
    "days",
    [
        {"T01": THROUGHOUT, "WTG-01": AFTER},
        {"T01": BEFORE, "T02": THROUGHOUT},
        {"T01": BEFORE, "T02": THROUGHOUT, "T03": (10.5, 20)},
        {"T01": BEFORE, "T02": THROUGHOUT, "Anna": (12, 20)},
        {"T01": BEFORE, "T02": THROUGHOUT, "Anna": (9.5, 20)},
        {"T01": BEFORE, "WTG-01": (10, 10.05)},
        {"T01": (0, 0.02), "T02": THROUGHOUT},
    ],
)
def test_one_that_is_only_new_or_only_silent_is_not(days):
    assert found(days) == {}


def test_one_whose_nightly_file_is_not_yet_due_has_not_vanished():
    spans = {"T01": Span(0, 10 * DAY, pause=DAY), "T02": Span(10 * DAY, 11 * DAY)}
    assert not likely_renames(spans, parse_farm(TEXT))
    assert likely_renames(spans | {"T02": Span(10 * DAY, 12 * DAY)}, parse_farm(TEXT))
    assert likely_renames({"T01": spans["T01"], "WTG-01": spans["T02"]}, parse_farm(TEXT))


@pytest.mark.parametrize(
    ("days", "renames"),
    [
        ({"T1": AFTER, "WTG-2": AFTER}, {"WTG-2": "T2"}),
        ({"T1": AFTER, "T2": AFTER, "Anna": AFTER}, {"Anna": "T3"}),
        ({"T4": AFTER}, {}),
        ({"T1": AFTER, "T2": AFTER, "T3": AFTER, "Anna": AFTER}, {}),
        ({"A1": BEFORE, "B1": AFTER}, {"A1": "T1", "B1": "T1"}),
        ({"Anna": BEFORE, "T1": AFTER}, {"Anna": "T1"}),
    ],
)
def test_the_name_that_the_model_knows_is_kept(days, renames):
    assert found(days, trained=["T1", "T2", "T3"]) == renames


def test_a_second_rename_joins_the_table_that_is_there():
    assert found({"T01": BEFORE, "C1": AFTER}, renamed='[renamed]\nB1 = "T01"') == {"C1": "T01"}


def test_a_whole_farm_takes_one_sentence():
    spans = {f"T{n}": Span(0, DAY) for n in range(300)} | {f"WTG-{n:03}": Span(DAY, 2 * DAY) for n in range(300)}
    sentence, _, lines = about_renames(likely_renames(spans, parse_farm(TEXT)), parse_farm(TEXT)).partition("\n")
    assert len(sentence) < 300
    assert tomllib.loads(lines) == {"renamed": {f"WTG-{n:03}": f"T{n}" for n in range(300)}}


def test_a_wide_table_shows_the_rename_and_is_joined_by_it(tmp_path):
    rows = [f"{iso(START + n * SLOT)}," + (f"{n},1,," if n < 50 else f",,{n},1") for n in range(100)]
    (tmp_path / "a.csv").write_text("\n".join(["time,T01.oil,T01.power,WTG01.oil,WTG01.power", *rows]))
    farm = parse_farm(TEXT)
    spans = {name: span_of(own, farm) for name, own in read_records([tmp_path], farm)}
    [rename] = likely_renames(spans, farm)
    assert (rename.sent, rename.known, rename.since) == ("WTG01", "T01", START + 50 * SLOT)
    [(name, records)] = read_records([tmp_path], parse_farm(TEXT + '[renamed]\nWTG01 = "T01"'))
    assert name == "T01"
    assert np.array_equal(records.values[:, 0], range(100))


def test_two_turbines_that_are_wrongly_made_one_are_refused(tmp_path):
    rows = [f"{name},{iso(START + n * SLOT)},{oil},1" for n in range(9) for name, oil in (("A", 50), ("B", 60))]
    (tmp_path / "a.csv").write_text("\n".join(["turbine,time,oil,power", *rows]))
    with pytest.raises(InputError, match=r"By \[renamed\] in farm.toml, those of 'B'"):
        list(read_records([tmp_path], parse_farm(TEXT + '[renamed]\nB = "A"')))


def test_logbooks_and_masks_go_by_the_known_name(tmp_path):
    (tmp_path / "e.csv").write_text("turbine,component,time\nB,gearbox,2024-03-01\nC,gearbox,2024-03-02")
    (tmp_path / "m.csv").write_text("turbine,signal,start\nB,oil,2024-03-01")
    notes = read_notes([tmp_path / "e.csv"], [tmp_path / "m.csv"], parse_farm(TEXT + '[renamed]\nB = "A"'))
    assert [note.turbine for note in (*notes.events, *notes.masks)] == ["A", "C", "A"]
