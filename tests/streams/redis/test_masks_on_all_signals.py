import json

from tests.small_farm import FARM_TEXT


def test_one_mask_hides_all_signals_until_it_is_ended_as_one(rig, tmp_path):
    (farm := tmp_path / "described.toml").write_text(FARM_TEXT)
    where = ("--farm", farm, "--turbine", "S01", "--signal")
    assert "Masked all signals" in rig.command("mask", "add", *where, "all", "--start", "2021-02-13").stdout
    refusal = rig.command("mask", "end", *where, "power", "--end", "2021-02-14", ok=False).stderr
    assert "One mask hides all of S01's signals" in refusal
    rig.command("mask", "end", *where, "*", "--end", "2021-02-15")
    [mask] = json.loads(rig.command("mask", "list", "--json").stdout)
    assert (mask["signal"], mask["end"]) == ("*", "2021-02-15T00:00:00Z")
