import math

import pytest
import torch
from torch.nn.functional import scaled_dot_product_attention

from models.networks.attention import ProbSparseAttention
from models.networks.pinet import PiNet
from tests.methods.farm import BEARING
from training.methods.diffusion import diffusion_residual
from training.methods.epochs import seeded
from training.methods.pinet import losses

ALPHA, WAVE = 0.3, 2.0


@pytest.mark.parametrize(("decode", "encode"), [(torch.exp, torch.log), (torch.sinh, torch.asinh)])
def test_the_diffusion_residual_vanishes_on_a_solution_of_the_heat_equation(decode, encode):
    t, x = (torch.arange(count, dtype=torch.float64) * step for count, step in ((40, 0.005), (300, 0.01)))
    heat = 2 + torch.exp(-ALPHA * WAVE**2 * t)[:, None] * torch.sin(WAVE * x)
    field = encode(heat)[None].requires_grad_()

    def largest(alpha):
        return diffusion_residual(field, decode, torch.full((1, 40, 1), alpha), 0.005, 0.01).abs().max()

    assert largest(ALPHA) < 1e-3
    assert largest(2 * ALPHA) > 1


def test_only_the_least_uniform_queries_attend():
    with seeded(0):
        attention, (queries, keys, values) = ProbSparseAttention(64, 48).eval(), torch.randn(3, 2, 8, 48, 8)
    active = torch.arange(48) % 6 == 0
    assert attention.chosen == active.sum() == math.ceil(2 * math.log(48))
    queries[:, :, ~active] *= 1e-4
    keys[..., 0], queries[:, :, active, 0] = 1, 9
    full, sparse = scaled_dot_product_attention(queries, keys, values), attention.attend(queries, keys, values)
    assert torch.allclose(sparse[:, :, active], full[:, :, active], atol=1e-5)
    assert torch.equal(sparse[:, :, ~active], values.mean(2, keepdim=True).expand(-1, -1, 40, -1))


@pytest.mark.parametrize("physics", [True, False])
def test_alpha_is_learned_through_the_physics_term_alone(physics):
    with seeded(0):
        network = PiNet(3)
        data, diffusion = losses(network, torch.randn(6, 8, 3), torch.randn(6, 8), physics=physics)
    (data + diffusion).backward()
    learned = [p.grad is not None and bool(p.grad.any()) for p in network.diffusivity.parameters()]
    assert (bool(diffusion > 0), learned) == (physics, [physics] * 4)


def test_the_physics_term_can_be_switched_off(trained):
    on, off = trained("pinet"), trained("pinet", physics=False)
    assert on.id != off.id
    assert on.training.checks[BEARING]["inputs"] == ["generator_bearing_rear", "ambient", "nacelle_air"]


def test_monte_carlo_dropout_scatters_around_the_plain_network():
    with seeded(0), torch.no_grad():
        network, windows = PiNet(3).eval(), torch.randn(20, 8, 3)
        samples, plain = network(windows), network.decode(network.field(windows))[:, -1, 0]
    assert (samples.std(1) > 0.01).all()
    assert ((samples.mean(1) - plain).abs() < samples.std(1)).all()
