import json
import shutil

from scada.times import DAY, iso
from tests.small_farm import FARM_TEXT, SPLIT, as_frame, command


def test_check_and_backtest_name_the_changes_and_the_advice_restores_the_history(live, model_folder, tmp_path):
    model = shutil.copytree(model_folder, tmp_path / "model")
    frame = as_frame({name: live[name].between(None, SPLIT + 4 * DAY) for name in ("S01", "S02", "S03")})
    frame.to_csv(tmp_path / "plain.csv", index=False)
    later = frame.time >= iso(SPLIT + 2 * DAY)
    frame.loc[later, "main_bearing_temp"] = frame.gearbox_oil[later] - 15
    frame.loc[later & (frame.turbine == "S02"), "turbine"] = "WTG-02"
    frame.to_csv(tmp_path / "changed.csv", index=False)
    frame.replace({"turbine": {"S03": "Anna"}}).to_csv(tmp_path / "changed_more.csv", index=False)

    found = json.loads(command("check", "changed.csv", "--farm", "model/farm.toml", "--json", cwd=tmp_path).stdout)
    [column], [rename] = found["new_columns"], found["renamed_turbines"]
    assert (column["name"], column["since"]) == ("main_bearing_temp", iso(SPLIT + 2 * DAY)[:10])
    assert (rename["line"], rename["since"]) == ('"WTG-02" = "S02"', iso(SPLIT + 2 * DAY))

    def backtest(file):
        said = command("backtest", file, "--model", model, "--out", "out", cwd=tmp_path).stderr
        return said, [(tmp_path / "out" / name).read_bytes() for name in ("alerts.jsonl", "health.parquet")]

    said, _ = backtest("changed_more.csv")
    assert said.count("[signals.main_bearing_temp]") == 1
    lines = said[said.index("[renamed]") :]
    assert lines.split("\n")[:3] == ["[renamed]", '"Anna" = "S03"', '"WTG-02" = "S02"']
    (model / "farm.toml").write_text(f"{FARM_TEXT}\n{lines}\n# [signals.main_bearing_temp]")
    said, results = backtest("changed_more.csv")
    assert "Warning" not in said
    assert results == backtest("plain.csv")[1]
