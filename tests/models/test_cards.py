"""What docs/devices.md says about cards holds for the pinned torch."""

import platform
import re

import pytest
import torch

from tests.small_farm import ROOT

PAGE = (ROOT / "docs" / "devices.md").read_text()
PINS = dict(re.findall(r"^([\w-]+)==(\S+)", (ROOT / "constraints.txt").read_text(), re.MULTILINE))
PINNED_CUDA = ".".join(PINS["cuda-toolkit"].split(".")[:2])


def documented(row):
    [value] = re.findall(rf"^\| {row} \| (.+) \|$", PAGE, re.MULTILINE)
    return value


def documented_architectures():
    return re.findall(r"sm_\d+", documented("Compiled for"))


def test_the_page_names_the_pinned_versions():
    assert (documented("torch"), documented("CUDA")) == (PINS["torch"], PINNED_CUDA)


def test_the_page_names_the_architectures_of_the_pinned_build():
    installed = (platform.system(), platform.machine(), torch.__version__.partition("+")[0], torch.version.cuda)
    if installed != ("Linux", "x86_64", PINS["torch"], PINNED_CUDA):
        pytest.skip("another build of torch than the documented one is installed")
    # torch.cuda.get_arch_list() is empty without a card.
    assert documented_architectures() == torch._C._cuda_getArchFlags().split()


def test_the_cards_follow_from_the_architectures():
    """Compiled code runs on its own compute capability, and on later ones with the same first number."""
    compiled = [divmod(int(name.removeprefix("sm_")), 10) for name in documented_architectures()]
    rows = re.findall(r"^\| (\d+)\.(\d) \|.+\| (Yes|No) \|$", PAGE, re.MULTILINE)
    assert {supported for *_, supported in rows} == {"Yes", "No"}
    for major, minor, supported in rows:
        runs = any(int(major) == own_major and int(minor) >= own_minor for own_major, own_minor in compiled)
        assert runs == (supported == "Yes"), f"{major}.{minor}"
