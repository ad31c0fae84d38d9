import re

import pytest

from scada.drafting.farm_text import draft_farm
from scada.errors import InputError
from scada.farm import Columns, Signal, load_farm, parse_farm

MINIMAL = 'name = "f"\n[signals.oil]\ncomponent = "gearbox"\n'


def test_only_the_name_and_the_signals_are_required():
    farm = parse_farm(MINIMAL)
    assert (farm.timezone, farm.components) == ("UTC", {"gearbox": [0]})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (MINIMAL + "rnage = [0, 1]", "unknown key 'rnage' in [signals.oil]. Did you mean 'range'?"),
        ('timzone = "UTC"\n' + MINIMAL, "Did you mean 'timezone'?"),
        (MINIMAL + '[columns]\nturbin = "id"', "in [columns]. Did you mean 'turbine'?"),
        (MINIMAL + '[signals.p]\nrole = "powr"', "Did you mean 'power'?"),
        (MINIMAL + "range = [9, 1]", "must be [lowest, highest]"),
        (MINIMAL + 'range = "wide"', "[signals.oil]"),
        (MINIMAL + 'role = "power"', "a component and a role"),
        ('timezone = "Mars/Olympus"\n' + MINIMAL, "unknown timezone"),
        ("version = 2\n" + MINIMAL, "Upgrade"),
        (MINIMAL.replace('"f"', '"a/b"'), "cannot hold '/'"),
        (MINIMAL + "oops", "Expected '='"),
        ('name = "f"', "signals"),
        (MINIMAL + '[renamed]\nC = "B"\nB = "A"', "chain: 'C' is read as 'B', which is itself renamed"),
        (MINIMAL + '[renamed]\nC = "A"\nA = "B"\nB = "A"', "in a circle from 'A'"),
        (MINIMAL + '[renamed]\nA = "A"', "in a circle from 'A'"),
        (MINIMAL + '[renamed]\nA = " "', "in [renamed] is empty"),
        (MINIMAL + '[renamed]\n"A\\n" = "B"', "in [renamed] holds a control character"),
        (MINIMAL + '[renamed]\nWTG.01 = "T01"', "no name for 'WTG'"),
        ('renamed = "T01"\n' + MINIMAL, "must be a table"),
        (MINIMAL + 'label = "Oil\\nBcc: x"', "the label of [signals.oil] holds a control character"),
        (MINIMAL + 'label = " "', "the label of [signals.oil] is empty"),
        (MINIMAL + f'label = "{"x" * 81}"', "the label of [signals.oil] is longer than 80 characters"),
        (MINIMAL + "label = 1", "[signals.oil]"),
        (MINIMAL + 'label = "Sump"\n[signals.b]\nlabel = "sump"', "'sump' of [signals.b] also stands for 'oil'"),
        (MINIMAL + '[signals.b]\nlabel = "Oil"', "'Oil' of [signals.b] also stands for 'oil'"),
        ('left_out = ["a"]\n' + MINIMAL, "unknown key 'left_out'"),
    ],
)
def test_a_mistake_is_named(text, said):
    with pytest.raises(InputError, match=re.escape(said)):
        parse_farm(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_loads(tmp_path, encoding):
    (tmp_path / "farm.toml").write_text(MINIMAL + 'unit = "°C"', encoding=encoding)
    assert load_farm(tmp_path / "farm.toml").signals["oil"].unit == "°C"


def test_a_draft_keeps_odd_names():
    name = 'Oil "A".temp \\ (°C)'
    farm = parse_farm(draft_farm("Høvsøre", Columns(time="Date & time"), {name: Signal("gearbox"), "x\ny": None}))
    assert (farm.name, farm.names, farm.columns.time) == ("Høvsøre", [name], "Date & time")
