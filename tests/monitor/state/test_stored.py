import base64
import gzip
import json
from pathlib import Path

import msgspec
import numpy as np
import pytest

from monitor.state.stored import FORMAT_VERSION, decode_state, encode_state, unpack
from monitor.state.turbine_state import blank_state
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


def arrays_in(encoded):
    return {name: array[0] for name, _, array in unpack([decode_state(encoded)]).named()}


def with_arrays(encoded, arrays):
    """As a release that declares these arrays would have stored them."""
    fields = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
    packed = b"".join(array.tobytes() for array in arrays.values())
    return msgspec.msgpack.encode(msgspec.msgpack.decode(encoded) | {"fields": fields, "arrays": packed})


@pytest.fixture(scope="module")
def stored(monitor, live):
    outcome = watch(monitor, warming(live["S01"]).between(None, CUT))
    assert alarms(outcome)[-1] == ("gearbox", "critical")
    return outcome.state


def test_each_array_of_format_1_arrives_under_its_name():
    arrays = arrays_in(FORMAT_1)
    for group, numbers in NUMBERED.items():
        assert {name: np.unique(arrays[group + name]).item() for name in numbers} == numbers
    faults = [name.decode() for name in arrays["sensors.fault"]]
    assert faults == ["", "dead", "out_of_range", "stuck", "outliers", "noise", "jump", "gain", "drift"]
    migrated = decode_state(FORMAT_1)
    assert (migrated.version, migrated.model, migrated.repairs) == (FORMAT_VERSION, "mae-0", [("x", 5)])
    np.testing.assert_equal(arrays_in(encode_state(migrated)), arrays)


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/released/*/stream.json.gz")), ids=lambda p: p.parent.name)
def test_no_array_that_a_release_has_named_is_dropped(path):
    [encoded] = json.loads(gzip.decompress(path.read_bytes()))["redis"]["hourly:states:simulated"].values()
    encoded = base64.b64decode(encoded)
    then, now = msgspec.msgpack.decode(encoded), arrays_in(encoded)
    names = [name for name, _, _ in then.get("fields", [])] or [g + n for g, own in NUMBERED.items() for n in own]
    fault_codes = 0 if "fields" in then else 8 * len(then["signals"])
    assert sum(now[name].nbytes for name in names) + fault_codes == len(then["arrays"])


def test_the_order_of_the_arrays_and_unknown_ones_do_not_matter(stored):
    arrays = {"alarms.rules.gone.count": np.arange(5), **dict(reversed(arrays_in(stored).items()))}
    assert encode_state(decode_state(with_arrays(stored, arrays))) == stored


@pytest.mark.parametrize("instead", [{}, {"anomalies.history": np.ones(len(FARM.signals))}], ids=["absent", "reshaped"])
def test_an_array_that_is_not_there_starts_blank_and_the_rest_is_kept(stored, instead):
    arrays = arrays_in(stored)
    assert not np.isnan(arrays.pop("anomalies.history")).all()
    blank = blank_state(len(FARM.signals), len(FARM.components), np.empty(0)).anomalies.history[0]
    np.testing.assert_equal(arrays_in(with_arrays(stored, arrays | instead)), arrays | {"anomalies.history": blank})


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
