import json

import numpy as np
import pytest

from scada.farm import load_farm
from scada.simulation import START
from scada.times import DAY, iso
from tests.small_farm import FARM_TEXT, SPLIT, as_frame, changed, command


def test_check_says_what_was_read_whatever_the_files_form(live, tmp_path):
    records = changed(
        live["S03"].between(None, SPLIT + 25 * DAY),
        ["gearbox_oil"],
        lambda v, _: v + 200,
        SPLIT + DAY,
        SPLIT + DAY + 1200,
    )
    frame = as_frame({"S03": records}).drop(range(1000, 1012))
    frame.loc[frame.index[::2], "wind_direction"], frame.loc[frame.index[1::2], "wind_direction"] = 350, 20
    (tmp_path / "farm.toml").write_text(FARM_TEXT)
    frame.to_csv(tmp_path / "a.csv", index=False)
    frame[::-1].to_csv(tmp_path / "b.txt", sep=";", decimal=",", encoding="utf-16", index=False)
    first, second = (
        command("check", name, "--farm", "farm.toml", "--json", cwd=tmp_path).stdout for name in ("a.csv", "b.txt")
    )
    assert first == second

    facts = json.loads(first)["turbines"]["S03"]
    assert (facts["records"], facts["first"], facts["cadence_seconds"]) == (25 * 144 - 12, iso(SPLIT), 600)
    assert (facts["gaps"], facts["missing_records"], facts["longest_gap_hours"]) == (1, 12, 2)
    assert facts["signals"]["power"]["mean"] == pytest.approx(frame.power.mean(), abs=1e-4)
    assert facts["signals"]["wind_direction"]["mean"] == 5
    suspects = {name: signal["suspect"][0][:8] for name, signal in facts["signals"].items() if signal["suspect"]}
    assert suspects == {"gearbox_oil": "2 readin", "transformer_winding": "stuck at"}
    assert "2 readings out of range" in command("check", "a.csv", "--farm", "farm.toml", cwd=tmp_path).stdout


def test_a_logbooks_turbine_with_no_records_is_named(live, model_folder, tmp_path):
    as_frame({"S01": live["S01"].between(None, SPLIT + DAY)}).to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "log.csv").write_text(f"turbine,component,time\nS1,gearbox,{iso(SPLIT)}")
    for arguments in (["check", "log.csv"], ["backtest", "--events", "log.csv", "--model", model_folder, "--out", "o"]):
        assert (
            "'S1' has no records, so it is ignored. Did you mean 'S01'?"
            in command(*arguments, "a.csv", cwd=tmp_path).stderr
        )


def test_check_names_a_loggers_code_and_init_gives_the_weather_a_range(live, tmp_path):
    frame = as_frame({"S01": live["S01"].between(None, SPLIT + 5 * DAY)}).rename(columns={"ambient": "ambient_temp"})
    frame.loc[[5, 300], ["power", "wind_speed"]] = 32767
    frame.loc[7, "power"] = 999
    frame.to_csv(tmp_path / "a.csv", index=False)
    power = json.loads(command("check", "a.csv", "--json", cwd=tmp_path).stdout)["turbines"]["S01"]["signals"]["power"]
    assert power["suspect"] == ['2 readings of 32767, a logger\'s code? Set missing = ["32767"] in [files]']
    assert power["mean"] == pytest.approx(frame.power.drop([5, 300]).mean(), abs=1e-3)
    command("init", "a.csv", "--name", "x", cwd=tmp_path)
    signals = load_farm(tmp_path / "farm.toml").signals
    assert 50 < signals["wind_speed"].range[1] < 99.9
    assert 50 < signals["ambient_temp"].range[1] < 327


def test_the_files_that_edp_and_care_publish_all_load(real_data):
    files = [path for source in ("care-a-*", "edp-*") for path in sorted((real_data / "formats").glob(source))]
    found = json.loads(command("check", *files, "--json").stdout)
    assert {name: facts["records"] for name, facts in found["turbines"].items()} == {"T01": 1500, "edp-met-mast": 500}
    assert (len(found["events"]), found["described_sensors"]) == (16 + 11, 54)


def test_a_farm_in_cares_layout_goes_from_init_to_its_score(simulated, tmp_path):
    farm = tmp_path / "Wind Farm S"
    (farm / "datasets").mkdir(parents=True)
    described = {
        "gearbox_oil": "Temperature oil in gearbox;°C",
        "power": "Grid power;kW",
        "ambient": "Ambient temperature;°C",
    }
    lines = [f"sensor_{n};average;{text};False;False" for n, text in enumerate(described.values())]
    (farm / "feature_description.csv").write_text(
        "\n".join(["sensor_name;statistics_type;description;unit;is_angle;is_counter", *lines]), "cp1252"
    )
    info = ["event_id;event_label;event_start;event_start_id;event_end;event_end_id;event_description"]
    for number, (turbine, label) in enumerate([("S01", "normal"), ("S02", "anomaly")]):
        records = simulated[turbine].between(SPLIT - 60 * DAY, START + 398 * DAY)
        frame = as_frame({turbine: records})[["time", *described]].set_axis(
            ["time_stamp", *(f"sensor_{n}_avg" for n in range(3))], axis=1
        )
        part = np.where(records.time < SPLIT, "train", "prediction")
        frame.assign(asset_id=7, id=range(len(frame)), train_test=part, status_type_id=0).to_csv(
            farm / f"datasets/{number}.csv", sep=";", index=False
        )
        info.append(
            f"{number};{label};{iso(SPLIT + 3 * DAY)};{63 * 144};{iso(records.time[-1])};{len(frame) - 1};Gears"
        )
    (farm / "event_info.csv").write_text("\n".join(info))

    command("init", farm, cwd=tmp_path)
    command("train", farm, "--farm", "farm.toml", "--members", 5, "--out", "model", cwd=tmp_path)
    assert json.loads((tmp_path / "model/model.json").read_text())["training"]["until"] == SPLIT
    assert "CARE score" in command("evaluate", farm, "--model", "model", "--out", "out", cwd=tmp_path).stdout
    result = json.loads((tmp_path / "out/evaluation.json").read_text())
    assert [(run["run"], run["called_faulty"]) for run in result["runs"]] == [("event-0", False), ("event-1", True)]
    assert (result["care"]["accuracy"], result["care"]["reliability"]) == (1, 1)
    assert 0 < result["care"]["earliness"] < result["care"]["coverage"] < 1


def test_check_says_what_it_made_of_a_status_log_and_its_advice_places_the_rest(live, tmp_path):
    (export := tmp_path / "export").mkdir()
    as_frame({"S01": live["S01"].between(None, SPLIT + DAY)}).to_csv(export / "records.csv", index=False)
    (export / "log.csv").write_text(
        "turbine,time,message\nS01,2021-02-13 08:00,Annual service\nS01,2021-02-13 14:30,Turbine running\n"
        'S01,2021-02-14 08:00,"Zorp ""A"" 17"\nS01,2021-02-14 09:00,Turbine running\nS2,2021-02-14 10:00,Storm\n'
    )
    (tmp_path / "masks.csv").write_text("turbine,signal,start\nS01,All,2021-02-13\nS01,*,2021-02-14\n")
    (tmp_path / "farm.toml").write_text(FARM_TEXT)
    done = command("check", "export", "--farm", "farm.toml", cwd=tmp_path)
    assert "S01: 144 records" in done.stdout
    assert "S01: 4 entries, 2021-02-13T08:00:00Z to 2021-02-14T09:00:00Z. Stops: 1 service (6.5 h)." in done.stdout
    assert done.stderr.startswith("Warning: The status log's turbine 'S2' has no records")

    advice = done.stdout[done.stdout.index("[status]\n") :].replace('"unknown"', '"grid"')
    (tmp_path / "farm.toml").write_text(f"{FARM_TEXT}\n{advice}")
    found = json.loads(
        command("check", "export/log.csv", "masks.csv", "--farm", "farm.toml", "--json", cwd=tmp_path).stdout
    )
    assert found["status"]["turbines"]["S01"]["stops"]["grid"] == {"count": 1, "hours": 1}
    assert [mask["signal"] for mask in found["masks"]] == ["*", "*"]
