"""The labels that `init` drafts."""

import pytest

from scada.drafting.descriptions import Description
from scada.drafting.draft import draft
from scada.drafting.labels import labelled
from scada.farm import Farm, Signal, parse_farm
from tests.small_farm import real

TEMPERATURE = Signal("some_part", unit="°C")


def labels_of(*names, descriptions=None):
    described = {name: Description(text, "", is_counter=False) for name, text in (descriptions or {}).items()}
    return [signal.label for signal in labelled(dict.fromkeys(names, TEMPERATURE), described.get).values()]


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("Git_avg", "Gearbox inlet temperature"),
        ("Db2t_avg", "Generator bearing 2 temperature"),
        ("Gen_Bear2_Temp_Avg", "Generator bearing 2 temperature"),
        ("Grd_RtrInvPhase3_Temp_Avg", "Rotor side inverter phase 3 temperature"),
        ("wtrm_avg_TrmTmp_GnBrgDE", "Generator bearing drive-end temperature"),
        ("wtrm_avg_TrmTmp_GnBrgNDE", "Generator bearing non-drive-end temperature"),
        ("wgen_avg_GnTmp_phsC", "Generator phase C temperature"),
        ("wtc_IMSRotTm_mean", "Gearbox intermediate bearing rotor side temperature"),
        ("wtc_Gen1V1Tm_mean", "Generator 1 winding V1 temperature"),
        ("CS101 : Sys 2 inverter 2 cabinet temp.", "System 2 inverter 2 cabinet temperature"),
        ("TGBXOIL", "Gearbox oil temperature"),
        ("GbxOilOutletTmp (°C)", "Gearbox oil outlet temperature"),
        ("Gen_Temp2_Bear", "Generator bearing temperature 2"),
        ("Gen_Bear_Gen_Side_degC", "Generator bearing generator side temperature"),
        ("hydraulic_oil", "Hydraulic oil temperature"),
    ],
)
def test_a_name_is_written_out_with_all_that_tells_it_from_others(name, label):
    assert labels_of(name) == [label]


@pytest.mark.parametrize(
    "name",
    [
        *("Gear oil inlet temperature (°C)", "Rotor bearing temp", "Temperatur Getriebeöl [°C]", "主轴承温度"),
        *("Gen_Bear_Xq_Temp", "wtc_ConvWTmp_mean", "wgdc_avg_GdcTmp_TrfGn", "Gear_Oil_Temp_Max", "Temp_Avg", "17"),
    ],
)
def test_a_name_that_is_plain_or_not_wholly_understood_gets_no_label(name):
    assert labels_of(name) == [""]


def test_no_label_fits_two_signals():
    assert labels_of("Gear_Oil_Temp", "GbxOilTmp", "Hyd_Oil_Temp") == ["", "", "Hydraulic oil temperature"]
    assert labels_of("Gear_Oil_Temp", "Gearbox oil temperature") == ["", ""]


def test_a_description_comes_first_unless_it_is_shared_or_unfit():
    descriptions = {"Rbt_avg": "rotor_bearing (°C)", "Db1t_avg": "Bearing", "Db2t_avg": "Bearing", "s4": "long " * 20}
    assert labels_of(*descriptions, descriptions=descriptions) == [
        "Rotor bearing",
        "Generator bearing 1 temperature",
        "Generator bearing 2 temperature",
        "",
    ]


@pytest.mark.parametrize(
    ("file", "name", "label"),
    [
        ("edp-all-columns.csv", "HVTrafo_Phase2_Temp_Avg", "HV transformer phase 2 temperature"),
        ("engie-data-description.csv", "Git_avg", "Gearbox inlet temperature"),
        ("care-a-feature_description.csv", "sensor_13_avg", "Temperature in generator bearing 2 (Drive End)"),
    ],
)
def test_init_labels_every_monitored_signal_of_the_real_farms(file, name, label):
    farm = parse_farm(draft([real(f"formats/{file}")], Farm("f", {}), lambda _: None).text)
    assert farm.label_of(name) == label
    assert farm.labels_of(farm.owners).keys() == farm.owners.keys()
