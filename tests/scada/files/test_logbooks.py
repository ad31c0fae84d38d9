"""Logbooks and files of masks, as people keep them."""

import pandas as pd
import pytest

from scada.errors import InputError
from scada.events import Event
from scada.files.events_and_masks import read_notes
from scada.masks import Mask
from scada.operator_notes import Notes
from scada.times import parse_time
from scada.turbine_names import doubts_about_turbines
from tests.scada.files.exports import BERLIN, farm

START, END = parse_time("2020-05-14T09:00Z"), parse_time("2020-05-19T16:30Z")


def events_in(tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    warnings = []
    events = read_notes([tmp_path / "log.csv"], [], farm(), warnings.append).events
    return [(event.time, event.end, event.remarks) for event in events], warnings


@pytest.mark.parametrize(
    "text",
    [
        "turbine,component,Timestamp end,Timestamp start,Comment\nT3,gearbox,2020-05-19 16:30,2020-05-14 09:00,seal",
        "WTG,Subsystem,From,To,Notes\nT3,gearbox,14/05/2020 09:00,19/05/2020 16:30,seal",
        "turbine,component,time_begin,time_stop,text\nT3,gearbox,2020-05-14 09:00,2020-05-19 16:30,seal",
        "Anlage;Baugruppe;Beginn;Ende;Bemerkung\nT3;Getriebe;14.05.2020 09:00;19.05.2020 16:30;seal",
        "turbine,component,Start date,Start time,End date,End time,remarks\nT3,x,2020-05-14,9:00,2020-05-19,16:30,seal",
    ],
    ids=lambda text: text[:35],
)
def test_an_event_is_dated_at_its_start(tmp_path, text):
    assert events_in(tmp_path, text) == ([(START, END, "seal")], [])


def test_an_untidy_logbook_keeps_all_that_can_be_read(tmp_path):
    lines = [
        "turbine,component,start,end,Crew",
        "T3,gearbox,2020-05-14 09:00,-,Blue",
        "T3,,2020-05-15 09:00,,Blue",
        "T3,gearbox,2020-05-16,ongoing",
        "T3,gearbox,soon,,Red",
        "T3,gearbox,2020-05-19 16:30,2020-05-19,Red",
    ]
    events, (unused, no_component, no_time) = events_in(tmp_path, "\n".join(lines))
    assert events == [(START, None, ""), (parse_time("2020-05-16"), None, ""), (END, parse_time("2020-05-20") - 1, "")]
    assert "'Crew'" in unused
    assert "line 3, column 'component'" in no_component
    assert "line 5, column 'start'" in no_time


@pytest.mark.parametrize("end", ["stop", "until", "To", "Finished at", "Ende"])
def test_a_mask_ends_whatever_its_end_is_called(tmp_path, end):
    (tmp_path / "m.csv").write_text(f"turbine,signal,start,{end}\nT3,Power,2020-05-14 09:00,2020-05-19 16:30")
    assert read_notes([], [tmp_path / "m.csv"], farm()).masks == (Mask("T3", "Power", START, END),)


def test_a_turbine_with_no_records_is_named_with_the_nearest():
    notes = Notes((Mask("WEA 12", "Power", START),), (Event("T2", "gearbox", START), Event("T12", "gearbox", START)))
    in_logbook, in_masks = doubts_about_turbines(notes, ["T02", "T12", "T21"])
    assert "logbook's turbine 'T2'" in in_logbook
    assert in_logbook.endswith("Did you mean 'T02'?")
    assert in_masks.endswith("Did you mean 'T12'?")


def test_events_and_masks_share_the_reader(tmp_path):
    (tmp_path / "e.csv").write_text(
        "Logbook\nTurbine_ID;Component;Time;End;Remarks\nT1;GEARBOX;20.08.2017 06:08;;Ölwechsel\n", "utf-16"
    )
    pd.DataFrame({"turbine": [7], "signal": ["OIL_TEMP"], "start": [pd.Timestamp("2017-01-02")]}).to_excel(
        tmp_path / "m.xlsx"
    )
    notes = read_notes([tmp_path / "e.csv"], [tmp_path / "m.xlsx"], farm(BERLIN))
    assert notes.events == (Event("T1", "GEARBOX", parse_time("2017-08-20T04:08Z"), remarks="Ölwechsel"),)
    assert notes.masks == (Mask("7", "Oil temp", parse_time("2017-01-01T23:00Z")),)
    (tmp_path / "m.csv").write_text("turbine,signal,start\nT1,Oyl temp,2017-01-02\n")
    with pytest.raises(InputError, match=r"line 2.* Did you mean 'Oil temp'"):
        read_notes([], [tmp_path / "m.csv"], farm())


def test_an_events_kind_is_repair_unless_it_names_another(tmp_path):
    kinds = ["Fault ", "repair", "", "inspection", "Accepted", "overhaul"]
    lines = [f"T1,gearbox,2017-08-2{day},{kind}" for day, kind in enumerate(kinds)]
    (tmp_path / "e.csv").write_text("\n".join(["turbine,component,time,Kind", *lines, "T1,gearbox,2017-08-29"]))
    warnings = []
    notes = read_notes([tmp_path / "e.csv"], [], farm(), warnings.append)
    assert [event.kind for event in notes.events] == [
        "fault",
        "repair",
        "repair",
        "inspection",
        "accepted",
        "repair",
        "repair",
    ]
    [warning] = warnings
    assert "'overhaul' count as repairs" in warning
