import csv
import sqlite3

import numpy as np
import pytest

from console.dashboard.history import HistoryStore, Latest
from console.export import csv_line
from scada.errors import InputError
from scada.notes import Handling, standing
from scada.times import DAY
from tests.small_farm import watch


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
    assert [bool(standing([shelf], "T", "gearbox", *case)) for case in cases] == [True, True, False, False, False]
