import base64
import gzip
import json
from pathlib import Path

import msgspec
import numpy as np
import pytest

from models.bundle import load_model
from monitor.engine.monitor import Monitor
from monitor.sensors.check import KINDS
from monitor.state.format_2 import RENAMED
from monitor.state.stored import (
    FORMAT_VERSION,
    Stored,
    arrays_of_format_2,
    columns_of,
    decode_state,
    encode_header,
    encode_state,
)
from scada.errors import InputError
from scada.times import DAY
from tests.monitor.heat import warming
from tests.small_farm import FARM, ROOT, SPLIT, alarms, watch

# Release 0.1.0 wrote this, with each of its arrays full of its own number, and each kind of fault on one signal.
FORMAT_1 = Path(__file__).with_name("format_1.msgpack").read_bytes()
NUMBERED = {
    "": {"started": 1, "time": 2, "running_h": 3, "last_steady": 4, "drift": 5, "memory": 6},
    "baseline.": {"line": 7, "learning": 8, "hours_left": 9},
    "anomalies.": {"last_day": 10, "day_sum": 11, "history": 12},
    "alarms.": {"stage": 33, "since": 34, "below_h": 36},
    "alarms.rules.level.": {"level": 13, "concentration": 14, "warm_since": 15, "above_h": 35},
    "alarms.rules.paper.": {"exceeded": 16},
    "sensors.": {"since": 18, "calm_h": 19, "last_slots": 20},
    "sensors.checks.flatline.": {"absent_h": 21, "flat_h": 25, "flat_span": 26},
    "sensors.checks.out_of_range.": {"bad_hours": 22},
    "sensors.checks.outliers.": {"bad_hours": 23},
    "sensors.checks.noise.": {"roughness": 24},
    "sensors.checks.shift.": {"last_residual": 27, "usual": 28, "drift": 29, "size": 30, "fit": 31, "recent": 32},
}
CUT = SPLIT + 20 * DAY
FORMER_RULES = ("level", "sudden", "episodes", "neighbours", "creep", "no_cure")
# Arrays of format 2 that become something else, and those of the former rules that the cells have no use for.
CONVERTED = ("memory", "sensors.fault", "alarms.rule", "alarms.pattern", "alarms.rules.paper.", "alarms.rules.limit.")
SUPERSEDED = ("alarms.profile.", "alarms.gap.", *(f"alarms.rules.{n}." for n in FORMER_RULES))


def arrays_in(encoded):
    return columns_of(decode_state(encoded))


def with_arrays(encoded, arrays):
    """As a release that declares these fields would have stored them, each in a table of its own."""
    tables = {name: own for name, own in arrays.items() if name != "memory"}
    header = [
        (table, len(own), [(field, own.dtype.str, own.shape[1:])])
        for (table, _, field), own in ((name.partition("."), own) for name, own in tables.items())
    ]
    packed = b"".join(array.tobytes() for array in [*tables.values(), arrays["memory"]])
    return encode_state(msgspec.structs.replace(decode_state(encoded), fields=encode_header(header), arrays=packed))


def released_state(release):
    stream = json.loads(gzip.decompress((ROOT / "tests/released" / release / "stream.json.gz").read_bytes()))
    [encoded] = stream["redis"]["hourly:states:simulated"].values()
    return base64.b64decode(encoded)


@pytest.fixture(scope="module")
def stored(monitor, live):
    outcome = watch(monitor, warming(live["S01"]).between(None, CUT))
    assert alarms(outcome)[-1] == ("gearbox", "critical")
    return outcome.state


def test_each_array_of_format_1_arrives_under_its_name():
    former = arrays_of_format_2(msgspec.msgpack.decode(FORMAT_1, type=Stored))
    arrays = arrays_in(FORMAT_1)
    for group, numbers in NUMBERED.items():
        assert {name: np.unique(former[group + name]).item() for name in numbers} == numbers
        for name in numbers.keys() & {own.removeprefix(group) for own in RENAMED if own.startswith(group)}:
            assert np.unique([arrays[new] for new in np.atleast_1d(RENAMED[group + name])]).item() == numbers[name]
    faults = [KINDS[fault].name for fault in arrays["sensors.fault"]]
    assert faults == ["", "dead", "out_of_range", "stuck", "outliers", "noise", "jump", "gain", "drift"]
    assert np.unique(arrays["memory"]).item() == 6
    assert arrays["rules.paper.stages"][0].tolist() == [0, 0, 0, 0, 3, 0, 0, 0], "16 is the fifth bit"
    migrated = decode_state(FORMAT_1)
    assert (migrated.version, migrated.model, migrated.repairs) == (FORMAT_VERSION, "mae-0", [("x", 5)])
    np.testing.assert_equal(arrays_in(encode_state(migrated)), arrays)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_no_array_that_a_release_has_named_is_dropped(release):
    encoded = released_state(release)
    then, now = arrays_of_format_2(msgspec.msgpack.decode(encoded, type=Stored)), arrays_in(encoded)
    assert [name for name in then if name not in RENAMED and not name.startswith(CONVERTED + SUPERSEDED)] == []
    for name in then.keys() & RENAMED.keys():
        new = RENAMED[name]
        kept = np.array([now[own] for own in new]) if isinstance(new, tuple) else now[new].T
        np.testing.assert_allclose(
            kept.ravel().astype(float), then[name].ravel().astype(float), rtol=1e-6, err_msg=name
        )


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_released_alarm_is_neither_lost_nor_sent_again_and_ends_with_its_heat(live, release):
    monitor = Monitor(load_model(ROOT / "tests/released" / release / "model"))
    [since] = set(arrays_in(released_state(release))["alarms.since"]) - {0}
    hot = watch(monitor, live["S02"].between(None, SPLIT + 33 * DAY), "S02", state=released_state(release))
    assert alarms(hot) == []
    assert set(hot.health.stage[:, 0]) == {3}
    assert set(hot.health.since[:, 0]) == {since}
    assert alarms(watch(monitor, live["S02"], "S02", state=hot.state))[-1] == ("gearbox", "normal")


def test_the_order_of_the_arrays_and_unknown_ones_do_not_matter(stored):
    arrays = {"rules.gone.count": np.arange(5), **dict(reversed(arrays_in(stored).items()))}
    assert encode_state(decode_state(with_arrays(stored, arrays))) == stored


@pytest.mark.parametrize("instead", [{}, {"days.history": np.ones(len(FARM.signals))}], ids=["absent", "reshaped"])
def test_an_array_that_is_not_there_starts_blank_and_the_rest_is_kept(stored, instead):
    arrays = arrays_in(stored)
    history = arrays.pop("days.history")
    assert not np.isnan(history).all()
    np.testing.assert_equal(
        arrays_in(with_arrays(stored, arrays | instead)), arrays | {"days.history": history * np.nan}
    )


def test_an_alarm_whose_rule_is_not_on_record_goes_on_and_ends(monitor, live, stored):
    arrays = arrays_in(stored)
    del arrays["alarms.rule"]
    cooled = live["S01"].between(CUT, None)
    outcome, known = (watch(monitor, cooled, state=state) for state in (with_arrays(stored, arrays), stored))
    assert outcome.alerts == known.alerts
    assert alarms(outcome)[-1] == ("gearbox", "normal")


def test_a_newer_format_is_refused(stored):
    newer = msgspec.msgpack.encode({"version": FORMAT_VERSION + 1})
    with pytest.raises(InputError, match="newer than this release"):
        decode_state(newer)
