import msgspec
import pytest

from scada.errors import InputError
from streams.messages.status import Status
from streams.status import log
from tests.small_farm import FARM


def status(time, text, *more):
    return Status("simulated", "S01", time, text, *more)


def test_a_later_message_closes_its_entry_and_two_codes_are_two_entries():
    opened, other = status(5, "Pitch fault", None, "1", "Forced outage"), status(5, "Pitch fault", None, "2")
    arrivals = [opened, other, status(5, "Pitch fault", 9), opened, other, status(1, "Grid loss")]
    assert log.merged(arrivals) == [status(1, "Grid loss"), status(5, "Pitch fault", 9, "1", "Forced outage"), other]


def test_a_flood_of_warnings_pushes_no_stop_out(monkeypatch):
    monkeypatch.setattr(log, "MOST_BYTES", 500)
    flood = [status(1, "Pitch fault"), *(status(time, "Oil", None, "", "warning") for time in range(2, 100))]
    assert log.within_bounds(flood, FARM) == [flood[0], *flood[-8:]]


def test_a_damaged_log_counts_as_empty_and_a_newer_one_is_refused(caplog):
    entries = [status(5, "变桨故障", 9, "1", "Forced outage")]
    stored = log.encode_log(entries)
    assert log.decode_log("simulated/S01", stored) == entries
    assert log.decode_log("simulated/S01", stored[:-3]) == []
    assert "simulated/S01 is damaged" in caplog.text
    with pytest.raises(InputError, match="format 2"):
        log.decode_log("simulated/S01", msgspec.msgpack.encode({"version": 2}))
