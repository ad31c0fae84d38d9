from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch

from models.bundle import load_model
from models.devices import CPU, choose_device, choose_precision
from models.networks.ensemble import Ensemble
from models.networks.runners import PassesRunner, Runner, on_grid, summarise
from scada.errors import InputError
from scada.operator_notes import Notes
from tests.small_farm import FARM, FARM_TEXT, QUICK, inputs_for
from training.methods.method import Options
from training.train import train

GPU = choose_device("auto")
needs_gpu = pytest.mark.skipif(GPU == CPU, reason="no GPU on this machine")


@pytest.fixture
def ensemble():
    generator = torch.Generator().manual_seed(0)
    start = Ensemble.random(12, [30, 64, 16, 64, 9], True, generator)
    return on_grid(start.map(lambda tensor: tensor + 0.05 * torch.randn(tensor.shape, generator=generator)))


def test_stacked_members_equal_separate_networks(ensemble):
    rows = torch.randn(7, 30)
    for member in range(len(ensemble)):
        w, b = ([part[member] for part in parts] for parts in (ensemble.weights, ensemble.biases))
        code = (rows @ w[0] + b[0]).relu() @ w[1] + b[1]
        alone = (code @ w[2] + b[2]).relu() @ w[3] + b[3] + rows @ ensemble.shortcut[member]
        assert torch.allclose(ensemble(rows.expand(12, -1, -1))[member], alone, atol=1e-4)
        assert torch.allclose(Runner(ensemble, CPU)(rows)[member].T, alone, atol=0.03)


@pytest.mark.parametrize("batch", [1, 3, 34, 257])
def test_scoring_is_bit_for_bit_the_same_in_any_batch(ensemble, batch):
    rows, run = torch.randn(600, 30), Runner(ensemble, CPU)
    assert torch.equal(torch.cat([run(part) for part in rows.split(batch)], 2), run(rows))


@pytest.mark.parametrize("widths", [[30, 64, 32, 16, 32, 64, 9], [30, 64, 16, 64, 9]])
@pytest.mark.parametrize("shortcut", [True, False])
def test_passes_that_share_a_first_layer_equal_separate_ones(widths, shortcut):
    generator = torch.Generator().manual_seed(0)
    start = Ensemble.random(5, widths, shortcut, generator)
    networks = on_grid(start.map(lambda tensor: tensor + 0.05 * torch.randn(tensor.shape, generator=generator)))
    rows, fixed = torch.randn(40, 30, generator=generator), torch.rand(4, 30, generator=generator) < 0.2
    passes = [networks.narrowed(own, torch.arange(30.0) % 2, torch.tensor([n])) for n, own in enumerate(fixed)]
    shared = PassesRunner(networks, passes, CPU)(rows)
    assert torch.equal(shared, torch.cat([Runner(one, CPU)(rows) for one in passes], 1))
    assert torch.allclose(shared, torch.cat([one(rows.expand(5, -1, -1)).mT for one in passes], 1), atol=0.03)


def test_the_summary_is_the_mean_and_the_percentiles():
    outputs = torch.randn(200, 3, 7)
    expected = [outputs.mean(0), *outputs.quantile(torch.tensor([0.025, 0.975]), 0, interpolation="nearest")]
    assert np.allclose(summarise(outputs), torch.stack(expected).mT, atol=1e-6)


def test_cores_share_the_rows_and_change_no_result(model, past):
    inputs, hidden = inputs_for(model.detector, past["S01"][:1100]), np.isnan(past["S01"].values[:1100])
    before, found = torch.get_num_threads(), []
    try:
        for cores in (1, 3):
            torch.set_num_threads(cores)
            found.append(model.detector.expect(inputs, hidden).value)
            assert ThreadPoolExecutor(1).submit(torch.get_num_threads).result() == cores
    finally:
        torch.set_num_threads(before)
    assert np.array_equal(*found, equal_nan=True)
    assert not np.isnan(found[0][:, FARM.monitored]).any()


def test_bfloat16_moves_an_expected_temperature_by_hundredths_of_a_kelvin(model_folder, past):
    exact, rough = (load_model(model_folder, CPU, precision).detector for precision in (torch.float32, torch.bfloat16))
    hours = inputs_for(exact, past["S01"][:300]), np.isnan(past["S01"].values[:300])
    moved = np.abs(exact.expect(*hours).value - rough.expect(*hours).value)[:, FARM.monitored]
    assert 0 < moved.mean() < 0.05


def test_bfloat16_is_taken_only_where_the_hardware_has_it(monkeypatch):
    monkeypatch.setattr("models.devices.has_bfloat16", lambda device: True)
    assert choose_precision("bfloat16", CPU) == torch.bfloat16
    monkeypatch.setattr("models.devices.has_bfloat16", lambda device: False)
    for name in ("bfloat16", "half"):
        with pytest.raises(InputError, match=f"--precision '?{name}"):
            choose_precision(name, CPU)


def test_no_monitored_signal_reaches_any_monitored_expectation(model, past):
    inputs = inputs_for(model.detector, past["S01"][:200])
    hidden = np.zeros((200, len(FARM.signals)), dtype=bool)
    warm = inputs.copy()
    warm[:, np.flatnonzero(FARM.monitored)] += 25
    before, after = (model.detector.expect(rows, hidden).value[:, FARM.monitored] for rows in (inputs, warm))
    assert np.array_equal(before, after)


def test_a_hidden_signal_has_no_effect_on_anything(model, past):
    hours, ambient = past["S01"][:200], FARM.position("ambient")
    broken = hours[np.arange(200)]
    broken.values[:, ambient] += 30
    broken.slots[:, :, ambient] += 30
    hidden = np.broadcast_to(np.arange(len(FARM.signals)) == ambient, hours.values.shape)
    before, after = (model.detector.expect(inputs_for(model.detector, h), hidden).value for h in (hours, broken))
    assert np.array_equal(before, after, equal_nan=True)


@pytest.mark.parametrize("name", ["tpu", "cuda:x", "cuda:99"])
def test_a_device_that_is_not_there_is_named(name):
    with pytest.raises(InputError, match=name):
        choose_device(name)


def test_choosing_cuda_keeps_float32_products_whole(monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr("models.devices._problem", lambda device: None)
    torch.backends.cuda.matmul.allow_tf32 = True  # as TORCH_ALLOW_TF32_CUBLAS_OVERRIDE=1 does
    try:
        assert choose_device("auto").type == "cuda"
        assert not torch.backends.cuda.matmul.allow_tf32
    finally:
        torch.backends.cuda.matmul.allow_tf32 = False


@needs_gpu
def test_a_gpu_scores_as_the_processor_does(model_folder, past):
    detectors = [load_model(model_folder, device).detector for device in (CPU, GPU)]
    inputs = inputs_for(detectors[0], past["S01"])
    on_cpu, on_gpu = (d.expect(inputs, np.isnan(past["S01"].values)).value for d in detectors)
    assert np.allclose(on_cpu, on_gpu, atol=0.01, equal_nan=True)


@needs_gpu
def test_a_gpu_trains_as_well_as_the_processor(model, past):
    on_gpu = train(past, FARM_TEXT, Notes(), Options(members=QUICK.members, recipe=QUICK.recipe, device=GPU))
    assert on_gpu.training.held_out_error == pytest.approx(model.training.held_out_error, rel=0.25)
