"""constraints.txt, which `make` and the Dockerfile install from."""

import re
import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.small_farm import ROOT


def test_every_dependency_is_pinned_within_its_bounds_and_no_registry_is_named():
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; [^/@]+)?", line) for line in lines)
    pins = dict(line.split()[0].split("==") for line in lines)
    described = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project = described["project"]
    groups = [
        project["dependencies"],
        described["build-system"]["requires"],
        *project["optional-dependencies"].values(),
    ]
    for needed in (Requirement(text) for group in groups for text in group):
        assert needed.name == "windwarden" or pins[canonicalize_name(needed.name)] in needed.specifier
