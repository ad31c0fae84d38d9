"""What a status text means, and whose alarm it stands beside."""

import pytest

from scada.errors import InputError
from scada.farm import parse_farm
from scada.status.concern import concerns
from scada.status.meaning import entry_of, kind_of
from tests.scada.files.exports import farm

# Model-labelled, and in no maker's exact words.
TEXTS = {
    "running": "Turbine running|No faults|Maintenance finished|Restart after fault|Anlage läuft|En marcha|正常发电",
    "service": "Annual service|Gearbox oil change|Remote stop|Jahreswartung|Arrêt manuel|Mantenimiento|定期维护",
    "fault": "Converter tripped|Pitch battery undervoltage|Ice sensor fault|Fault not cleared|Service brake fault"
    "|Getriebeoeltemperatur zu hoch|Umrichterstörung|Défaut convertisseur|Fallo del generador|变桨故障",
    "grid": "Grid outage|Undervoltage L2|Stopped by grid operator|Netzausfall|Perte réseau|Fallo de red|电网故障",
    "weather": "Wind speed too high|Ice on blades|Outdoor temperature too low"
    "|Sturmabschaltung|Givre|Viento alto|大风停机",
    "warning": "Warning: bearing temperature high|Stator hot, 1200 kW|Service due|Leistungsreduzierung|油温高告警",
    "routine": "Fan 2 on|Generator fan high speed|Oil pump off|Yawing left|User login|Lüfter ein|Pause",
    "unknown": "Lorem ipsum|4711|Состояние",
}


def meaning(text, settings="", **given):
    entry = entry_of(farm(settings), "T01", 0, text, **given)
    return entry.category, entry.component


@pytest.mark.parametrize("category", TEXTS)
def test_the_vocabulary_places_texts_in_five_languages(category):
    texts = TEXTS[category].split("|")
    assert {text: meaning(text)[0] for text in texts} == dict.fromkeys(texts, category)


def test_texts_that_differ_in_their_numbers_alone_are_one_kind():
    assert len({kind_of(f"Load{number}kW, blade A") for number in ("  -3.5", "1200", " 0,25 ", " 0x1F ")}) == 1
    assert kind_of("Load 3 kW, blade A") != kind_of("Load 3 kW, blade B")


@pytest.mark.parametrize(
    ("text", "own", "category"),
    [
        ("Converter tripped", "Scheduled Maintenance", "service"),
        ("Annual service", "FORCED_OUTAGE", "fault"),
        ("Lorem ipsum", "IAONGEL", "grid"),
        ("Converter tripped", "Full Performance", "warning"),
        ("Lorem ipsum", "Full Performance", "running"),
        ("Shadow flicker", "Requested Shutdown", "weather"),
        ("Grid outage", "Stop", "grid"),
        ("Lorem ipsum", "Stop", "fault"),
        ("Grid outage", "Class 7", "grid"),
    ],
)
def test_the_logs_own_category_outranks_the_vocabulary(text, own, category):
    assert meaning(text, own_category=own)[0] == category


def test_farm_toml_outranks_both():
    settings = """[status]
        "converter" = "warning"
        "Converter tripped 7 times" = "grid"
        "Converter tripped 9 times" = { category = "service", component = "" }
        "88" = { component = "gearbox" }
        "齿轮" = "weather"
    """
    assert meaning("CONVERTER fault", settings, own_category="Forced outage") == ("warning", "converter")
    assert meaning("Converter tripped 12 times", settings) == ("grid", "converter")
    assert meaning("Converter tripped 9 times", settings) == ("service", None)
    assert meaning("Converter fault", settings, code="88") == ("fault", "gearbox")
    assert meaning("Converters failed 88", settings)[0] == "fault"
    assert meaning("主齿轮箱故障", settings)[0] == "weather"


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ('"Oil" = "falt"', "unknown category 'falt' in .status. 'Oil'. Did you mean 'fault'"),
        ('"Oil" = { kind = "fault" }', "unknown key 'kind'"),
        ('"Oil" = 3', "says nothing that can be used"),
        ('"" = "fault"', "says nothing that can be used"),
    ],
)
def test_a_mistake_under_status_is_named(line, problem):
    with pytest.raises(InputError, match=problem):
        farm(f"[status]\n{line}")


@pytest.mark.parametrize(
    ("text", "components"),
    [
        ("Gear oil too hot", {"Getriebe"}),
        ("Stator overtemperature", {"unit 2", "unit 3"}),
        ("Generator fan failure", {"unit 2", "unit 3", "water"}),
        ("Nacelle fan failure", {"Getriebe", "unit 2", "unit 3", "water", "Pitch"}),
        ("Pitch fault", {"Pitch"}),
        ("Generator fan 2 on", set()),
        ("Grid outage", set()),
    ],
)
def test_an_entry_concerns_components_whatever_they_are_called(text, components):
    described = parse_farm("""name = "f"
        [signals]
        t1 = { component = "Getriebe" }
        Gen_Winding_Temp = { component = "unit 2" }
        Gen_Bearing_Temp = { component = "unit 3" }
        t4 = { component = "water" }
        t5 = { component = "Pitch" }
    """)
    entry = entry_of(described, "T01", 0, text)
    assert {name for name in described.components if concerns(entry, name, described)} == components
