"""EDP's records: two real faults that must not be learned as normal, and the real stops of an autumn."""

import numpy as np
import pytest

from console.inputs.files import notes_in
from monitor.engine.accounting import accounts_of
from monitor.engine.monitor import Job, Monitor
from monitor.output.alerts import NORMAL, WARNING
from scada.farm import parse_farm
from scada.files.events_and_masks import read_notes
from scada.files.records import read_records
from scada.hours import resample
from scada.times import parse_time
from tests.small_farm import QUICK, command, raised, watch_farm
from training.train import healthy_history, train

pytestmark = pytest.mark.slow
NEW_YEAR = parse_time("2017-01-01")


@pytest.fixture(scope="module")
def edp(real_data, tmp_path_factory):
    files, path = sorted((real_data / "edp").glob("T*.csv.gz")), tmp_path_factory.mktemp("edp") / "farm.toml"
    command("init", *files, "--out", path)
    farm = parse_farm(path.read_text())
    logbooks = {year: read_notes([real_data / f"edp/failures-{year}.csv"], [], farm) for year in (2016, 2017)}
    return path.read_text(), farm, dict(read_records(files, farm, lambda _: None)), logbooks


def test_the_generator_that_was_ill_when_fitted_warns_and_its_successor_does_not(edp):
    text, farm, records, logbooks = edp
    hours = {name: resample(own.between(NEW_YEAR, None), farm) for name, own in records.items()}
    monitor = Monitor(train(hours, text, logbooks[2017], QUICK))
    outcomes, _ = watch_farm(
        monitor, {name: own.between(None, NEW_YEAR) for name, own in records.items()}, logbooks[2016]
    )
    health = outcomes["T06"].health
    stage = health.stage[:, list(farm.components).index("generator")]
    assert stage[np.searchsorted(health.time, parse_time("2016-09-03"))] >= WARNING
    assert set(stage[health.time > parse_time("2016-10-28")]) == {NORMAL}
    august = [own for own in raised(outcomes["T06"]) if (own.component, own.time.month) == ("generator", 8)]
    assert (august[-1].against, august[-1].signals[0].name) == ("predecessor", "Gen_Phase2_Temp_Avg")


def test_training_names_the_change_of_a_transformer_in_october(edp):
    _, farm, records, logbooks = edp
    hours = {name: resample(own.between(None, NEW_YEAR), farm) for name, own in records.items()}
    changes = healthy_history(hours, farm, logbooks[2016], QUICK).changes
    times = [change.time for change in changes if (change.turbine, change.component) == ("T01", "transformer")]
    assert any(parse_time("2016-10-01") <= time < parse_time("2016-11-01") for time in times)


def test_the_log_explains_the_stops_and_no_turbine_underperforms(edp, real_data):
    text, farm, records, logbooks = edp
    hours = {name: resample(own.between(None, NEW_YEAR), farm) for name, own in records.items()}
    monitor = Monitor.of([train(hours, text, logbooks[2016], QUICK)])
    notes = notes_in(events=[], masks=[], status=[real_data / "status/edp-2017-09-to-12.csv.gz"], farm=farm)
    autumn = {name: resample(own.between(parse_time("2017-09-01"), None), farm) for name, own in records.items()}
    accounts = accounts_of(monitor, [Job(name, own, notes.about(name)) for name, own in autumn.items()]).values()
    stops = [stop for account in accounts for stop in account.stops]
    assert sum(stop.lost_mwh for stop in stops if stop.cause != "unknown") > 0.8 * sum(stop.lost_mwh for stop in stops)
    assert [account.findings for account in accounts] == [[], [], []]
