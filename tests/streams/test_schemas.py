import json

from streams.schemas import schemas
from tests.small_farm import ROOT


def test_the_documented_schemas_are_those_of_the_code():
    documented = {path.stem: json.loads(path.read_text()) for path in (ROOT / "docs/schemas").glob("*.json")}
    assert documented == json.loads(json.dumps(schemas())), "run `python -m streams.schemas docs/schemas`"
