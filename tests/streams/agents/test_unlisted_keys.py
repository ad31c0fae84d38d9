import json
from contextlib import suppress

from scada.messages import Refusal, decode_record
from scada.times import HOUR, iso
from streams.agents import unlisted_keys
from streams.agents.unlisted_keys import UnlistedKeys
from streams.metrics.unlisted import MOST_NAMED, UnlistedTemperatures
from tests.small_farm import FARM, SPLIT

LISTED = dict.fromkeys(FARM.names, 1.0)


class Watched:
    def __init__(self):
        self.told = UnlistedTemperatures()
        self.keys = UnlistedKeys(self.told.tell)

    def send(self, values):
        body = json.dumps({"farm": FARM.name, "turbine": "S01", "time": iso(SPLIT), "values": values}).encode()
        with suppress(Refusal):
            decode_record(b"simulated/S01", body, {FARM.name: FARM}, self.keys.see)
        return [sample.labels["column"] for sample in self.told.gauge({FARM.name: FARM}).samples]


def test_a_key_is_named_once_it_has_a_reading(caplog):
    watched = Watched()
    assert watched.send(LISTED | {"main_bearing": None, "gen_temp": "ok", "gen_temp_max": 80, "hub_temp": [1]}) == []
    in_place_of_another = dict.fromkeys(FARM.names[1:], 1.0) | {"main_bearing": 40}
    assert watched.send(in_place_of_another) == watched.send(in_place_of_another) == ["main_bearing"]
    assert watched.send({"gen_temp": "71.5"}) == ["main_bearing", "gen_temp"]
    assert [record.column for record in caplog.records] == ["main_bearing", "gen_temp"]


def test_endless_keys_take_bounded_room_and_hide_a_real_one_for_an_hour_at_most(monkeypatch, caplog):
    monkeypatch.setattr(unlisted_keys, "MOST_JUDGED", 150)
    watched = Watched()
    for number in range(400):
        watched.send(LISTED | {f"gen_temp_{number}": None})
    keys = watched.keys._farms[FARM.name]
    assert (len(keys.judged), len(keys.without_reading)) == (len(LISTED) + 150, 150)
    keys.since -= HOUR + 1
    assert watched.send(LISTED | {"main_bearing": 40}) == ["main_bearing"]
    assert len(watched.send({f"gen_temp_{number}": 50 for number in range(400)})) == MOST_NAMED
    assert len(caplog.records) == MOST_NAMED + 1
