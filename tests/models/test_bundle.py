import shutil

import pytest

from models import swapping
from models.bundle import load_model, save_model
from monitor.engine.monitor import Monitor
from scada.errors import InputError
from tests.small_farm import watch


@pytest.fixture
def folder(model_folder, tmp_path):
    return shutil.copytree(model_folder, tmp_path / "model")


def test_a_loaded_model_is_the_saved_one(model_folder, monitor, live):
    assert {path.suffix for path in model_folder.iterdir()} == {".json", ".toml", ".safetensors"}
    loaded, original = (watch(m, live["S02"], "S02") for m in (Monitor(load_model(model_folder)), monitor))
    assert (loaded.alerts, loaded.state) == (original.alerts, original.state)


@pytest.mark.parametrize(
    ("name", "change", "said"),
    [
        ("weights.safetensors", lambda b: b[:-1] + bytes([b[-1] ^ 1]), "damaged"),
        ("calibration.safetensors", lambda b: b[:100], "damaged"),
        ("model.json", lambda b: b[:50], "damaged"),
        ("model.json", lambda b: b.replace(b'"format_version": 3', b'"format_version": 99'), "newer"),
        ("farm.toml", lambda b: b.replace(b"signals.pitch", b"signals.blade"), "other signals"),
    ],
)
def test_a_damaged_or_newer_model_is_refused(folder, name, change, said):
    (folder / name).write_bytes(change((folder / name).read_bytes()))
    with pytest.raises(InputError, match=said):
        load_model(folder)


def test_a_signal_that_is_added_to_its_farm_toml_changes_nothing_until_the_next_training(folder, monitor, live):
    with (folder / "farm.toml").open("a") as file:
        file.write('\n[signals.main_bearing]\ncomponent = "main_bearing"\n')
    loaded = load_model(folder)
    assert (loaded.farm, loaded.described.names) == (monitor.farm, [*monitor.farm.names, "main_bearing"])
    assert watch(Monitor(loaded), live["S02"], "S02").alerts == watch(monitor, live["S02"], "S02").alerts


def test_a_failed_save_leaves_the_old_model(model, folder, monkeypatch):
    def full(_):
        raise OSError("disk full")

    monkeypatch.setattr(swapping.os, "fsync", full)
    with pytest.raises(InputError, match="is as it was: disk full"):
        save_model(model, folder)
    assert load_model(folder).id == model.id
    assert list(folder.parent.iterdir()) == [folder]


def test_saving_loses_none_of_the_users_files(model, folder, tmp_path):
    (folder / "notes.txt").write_text("mine")
    save_model(model, folder)
    assert (folder / "notes.txt").read_text() == "mine"
    with pytest.raises(InputError, match="is not a model"):
        save_model(model, tmp_path)
