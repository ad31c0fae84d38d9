import csv
import os
import shutil
import sqlite3
import subprocess
import sys

import numpy as np
import pytest

from console.dashboard.history.store import HistoryStore, Latest
from console.output.alarm_csv import csv_line
from scada.errors import InputError
from scada.handling import Handling, answers_to, standing
from scada.times import DAY
from streams.local.programs import from_conda_forge
from tests.small_farm import ROOT, watch


def test_retention_drops_old_hours_and_alerts_but_not_an_open_alarm(monitor, live, tmp_path):
    history, outcome = HistoryStore(tmp_path / "h"), watch(monitor, live["S02"], "S02")
    alarms = [alert for alert in outcome.alerts if alert.type == "alarm"][:3]
    end = int(alarms[-1].time.timestamp()) + 100 * DAY
    with history.transaction():
        for alarm in alarms * 2:
            history.add_alert(alarm)
        for signals, time in (({"a": "c"}, end - 50 * DAY), ({"b": "c", "a": "c"}, end)):
            cube = np.arange(7.0 * len(signals)).reshape(1, -1, 7)
            history.add_hours(Latest("simulated", "S02", time, None, True, {}, signals, [], []), [time], cube)
    assert history.alarms() == alarms
    assert history.hours("simulated", "S02", "a", 0, end + 1)[1][:, 0].tolist() == [0, 7]
    history.prune(30)
    assert history.hours("simulated", "S02", "a", 0, end + 1)[0].tolist() == [end]
    assert history.alarms() == history.open_alarms() == alarms[-1:]


def test_the_open_alarm_is_the_newest_in_whatever_order_the_partitions_were_read(monitor, live, tmp_path):
    history, outcome = HistoryStore(tmp_path / "h"), watch(monitor, live["S02"], "S02")
    alarms = [alert for alert in outcome.alerts if alert.type == "alarm"][:3]
    end = int(alarms[-1].time.timestamp()) + 100 * DAY
    with history.transaction():
        for alarm in reversed(alarms):
            history.add_alert(alarm)
        for time in (end, end - DAY):
            latest = Latest("simulated", "S02", time, None, True, {}, {"a": "c"}, [], [])
            history.add_hours(latest, [time], np.zeros((1, 1, 7)))
    assert history.open_alarms() == alarms[-1:]
    assert [turbine.time for turbine in history.turbines()] == [end]
    history.prune(30)
    assert history.alarms() == alarms[-1:]


@pytest.mark.skipif(sys.platform != "linux", reason="swaps the library with LD_PRELOAD")
def test_the_history_works_with_the_sqlite_of_rhel_9(tmp_path):
    prefix = from_conda_forge("sqlite=3.34")
    old = os.environ | {"LD_PRELOAD": f"{prefix}/lib/libsqlite3.so.0"}
    # This Python was built for a newer SQLite, and names functions that the history never calls.
    lazily = "import os, sys; sys.setdlopenflags(os.RTLD_LAZY); import sqlite3"
    asked = [sys.executable, "-c", f"{lazily}; print(sqlite3.sqlite_version)"]
    if not subprocess.run(asked, env=old, capture_output=True, text=True).stdout.startswith("3.34."):
        pytest.skip("this Python cannot load another SQLite")
    script = """
import numpy
from console.dashboard.history.store import HistoryStore, Latest
history = HistoryStore(sys.argv[1])
with history.transaction():
    for time in (2_000_000_000, 2_000_003_600):
        latest = Latest("simulated", "S02", time, None, True, {}, {"a": "c"}, [], [])
        history.add_hours(latest, [time], numpy.zeros((1, 1, 7)))
history.prune(1)
print(history.turbines()[0].time, len(history.hours("simulated", "S02", "a", 0, 2**40)[0]))
print(*(alarm.stage for alarm in history.alarms() + history.open_alarms()))
"""
    released = shutil.copy(ROOT / "tests/released/0.1.0/history.sqlite", tmp_path)
    printed = subprocess.check_output([sys.executable, "-c", lazily + script, released], env=old, text=True)
    assert printed.split() == ["2000003600", "2", "critical", "critical"]


def test_a_newer_or_foreign_database_is_refused(tmp_path):
    sqlite3.connect(tmp_path / "newer").execute("PRAGMA user_version = 99").connection.close()
    sqlite3.connect(tmp_path / "foreign").execute("CREATE TABLE mine (x)").connection.close()
    for name, said in (("newer", "Upgrade"), ("foreign", "another program's")):
        with pytest.raises(InputError, match=said):
            HistoryStore(tmp_path / name)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "a;=1", 'a;"=1', "a\n=1"])
def test_text_cannot_become_a_formula(text):
    for separator in ",;\t":
        cells = [cell for row in csv.reader(csv_line([text, "x"]).splitlines(), delimiter=separator) for cell in row]
        assert not any(cell.strip(' "\t').startswith(("=", "+", "-", "@")) for cell in cells)
    assert csv_line([-1.5, "T-1"]) == '-1.5,"T-1"\r\n'


def test_a_shelf_ends_on_its_date_or_when_the_alarm_gets_worse_or_is_a_new_one():
    shelf = Handling("T", "gearbox", "shelved", 100, "warning", 2000, "parts ordered", "me", 1000)
    cases = [
        (100, "warning", 1500),
        (100, "watch", 1500),
        (100, "warning", 2001),
        (100, "critical", 1500),
        (900, "warning", 1500),
    ]
    found = [standing(answers_to([shelf], "T", "gearbox", since), stage, now) for since, stage, now in cases]
    assert [bool(answers.shelved) for answers in found] == [True, True, False, False, False]
