import io
import zipfile

from scada.times import iso
from tests.streams.folder.followed import PATIENCE, START, WAIT, export, slots

HEADER = "turbine,time,end,message\n"


def row(second, text, end=None):
    return f"A,{iso(START + second)},{iso(START + end) if end else ''},{text}\n"


def entries(followed, acknowledge=True):
    found = list(followed.progress.entries.waiting())
    followed.progress.entries.acknowledged(len(found) * acknowledge)
    return [(status.time - START, status.text, status.end and status.end - START) for status in found]


def test_a_log_that_grows_or_is_replaced_sends_only_what_is_new(followed):
    followed.write("log.csv", HEADER + row(11, "Pitch fault"))
    followed.write("day.csv", export(range(3)))
    assert followed.after(PATIENCE) == slots(range(3))
    assert entries(followed, acknowledge=False) == [(11, "Pitch fault", None)]
    followed.restart()
    assert entries(followed) == [(11, "Pitch fault", None)]

    followed.write("log.csv", row(52, "Grid loss") + row(73, "Manual stop")[:-4], "a")
    assert (followed.after(WAIT), entries(followed)) == ([], [(52, "Grid loss", None)])
    followed.sends("log.csv", "top\n", "a")
    assert entries(followed) == [(73, "Manual stop", None)]
    followed.sends("log.csv", HEADER + row(52, "Grid loss", 61) + row(73, "Manual stop"))
    followed.sends("copy.csv", HEADER + row(73, "Manual stop"))
    assert entries(followed) == [(52, "Grid loss", 61)]
    assert followed.feed.bad_files == {}


def test_an_archive_may_hold_records_and_a_log(followed):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("records.csv", export(range(3)))
        archive.writestr("status.csv", HEADER + row(11, "Pitch fault", 900))
    followed.write("export.zip", packed.getvalue())
    assert (followed.after(PATIENCE), entries(followed)) == (slots(range(3)), [(11, "Pitch fault", 900)])


def test_a_period_takes_the_stops_that_reach_into_it(followed):
    followed.restart(period=(START + 100, START + 200))
    rows = [(1, "Pitch fault", 9), (2, "Grid loss", 150), (53, "Converter fault", None), (111, "Yaw fault", None)]
    followed.sends("log.csv", HEADER + "".join(row(*own) for own in [*rows, (201, "Overspeed", None)]))
    assert entries(followed) == rows[1:]
