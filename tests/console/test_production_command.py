"""`windwarden production`."""

import json

import pytest

from scada.simulation import Fault
from scada.times import iso
from tests.books import farm_with, mwh, on
from tests.small_farm import ROOT, as_frame, command

SINCE, UNTIL = on(380), on(388)
TEXT = "Grid failure [b]<L1>[/b] 0 V"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """S01 stands for three days, and S03's records end a day early."""
    folder = tmp_path_factory.mktemp("production")
    records = farm_with(Fault("S01", "stop", ("power",), 380, 383, "Stop"))
    ends = {"S01": on(390), "S02": on(390), "S03": on(387)}
    as_frame({name: own.between(on(376), ends[name]) for name, own in records.items()}).to_csv(
        folder / "records.csv", index=False
    )
    (folder / "log.csv").write_text(f"turbine,time,end,text\nS01,{iso(on(380))},{iso(on(383))},{TEXT}\n")
    return folder


def production(files, model, *options, ok=True):
    period = "--since", iso(SINCE), "--until", iso(UNTIL)
    return command("production", "records.csv", "--model", model, *period, *options, cwd=files, ok=ok)


def test_the_json_keeps_its_contract(files, model_folder):
    answer = json.loads(production(files, model_folder, "--status", "log.csv", "--json").stdout)
    assert (answer["version"], list(answer["turbines"])) == (1, ["S01", "S02", "S03"])
    stood, sound, short = answer["turbines"].values()
    lost = mwh(farm_with()["S01"], on(380), on(383))
    assert stood["stops"] == [
        {
            "start": iso(on(380)),
            "end": iso(on(383)),
            "lost_mwh": pytest.approx(lost, rel=0.05),
            "cause": "grid",
            "text": TEXT,
        }
    ]
    assert stood["lost_mwh"] == {
        "stopped": stood["stops"][0]["lost_mwh"],
        "derated": 0,
        "iced": 0,
        "underperforming": 0,
    }
    assert stood["availability"] == {
        "time": pytest.approx(5 / 8),
        "energy": pytest.approx(1 - lost / mwh(farm_with()["S01"], SINCE, UNTIL), abs=0.02),
    }
    assert sound["produced_mwh"] == pytest.approx(mwh(farm_with()["S02"], SINCE, UNTIL), rel=0.003)
    assert (sound["unknown_hours"], short["unknown_hours"]) == (0, 24)


def test_people_get_tables_with_the_logs_own_words(files, model_folder):
    printed = production(files, model_folder, "--status", "log.csv").stdout
    [stop] = [line for line in printed.splitlines() if line.startswith("S01      2024-01-16 00:00")]
    assert stop.split()[3:6:2] == ["72.0", "grid"]
    assert TEXT in stop
    assert "62.5%" in printed
    assert "S01 has stood for 24 hours" in printed


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_model_of_an_earlier_release_needs_retraining(files, release):
    error = production(files, ROOT / "tests/released" / release / "model", ok=False).stderr
    assert "earlier release" in error
    assert "needs retraining" in error
