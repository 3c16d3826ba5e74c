import numpy as np
import pytest
import torch
from torch import nn

from cuffless.nn.training import Plan, train
from cuffless_wavebp.estimator import MmFormerEstimator
from cuffless_wavebp.extractor import find_echo
from cuffless_wavebp.learning import build, waveform_loss
from cuffless_wavebp.network import BinAttention
from cuffless_wavebp.views import network_input, view
from support.wavebp import TINY, chest, pulse

PAPER = MmFormerEstimator(**MmFormerEstimator.paper).design()


def test_the_paper_network_has_the_shapes_of_section_6():
    network, seen = build(PAPER), {}
    parts = network.extractor
    for name in ("encoder", "shortcuts", "decoder"):
        for module in getattr(parts, name):
            module.register_forward_hook(
                lambda m, x, y, name=name: seen.setdefault(name, []).append(y.shape[1:])
            )
    parts.transformer.register_forward_hook(lambda m, x, y: seen.update(transformer=y.shape[1:]))
    with torch.no_grad():
        assert network(torch.ones(1, 1024, 4, 2)).shape == (1, 1024)

    assert seen["encoder"] == [(16, 4, 1024), (32, 4, 512), (64, 4, 256), (128, 4, 128)]
    assert seen["shortcuts"] == [(16, 1, 1024), (32, 1, 512), (64, 1, 256), (128, 1, 128)]
    assert seen["decoder"] == seen["shortcuts"][::-1]
    assert seen["transformer"] == (64, 256)
    assert [layer.self_attn.num_heads for layer in parts.transformer] == [8] * 12
    fusion, *others = (m for m in network.modules() if isinstance(m, nn.Conv2d | nn.ConvTranspose2d))
    assert fusion.weight.shape == (16, 2, 1, 1)
    assert {convolution.kernel_size for convolution in others} == {(1, 11)}
    assert [convolution.out_channels for convolution in others[-4:]] == [64, 32, 16, 1]
    assert {m.negative_slope for m in network.modules() if isinstance(m, nn.LeakyReLU)} == {0.3}


def test_the_paper_network_learns_a_single_batch():
    network = build(PAPER)
    inputs = torch.tensor(network_input([view(find_echo(chest()), 0, 256)]))
    pressure = torch.tensor(70 + 50 * pulse(np.arange(256) / 125, 1.2), dtype=torch.float32)[None]
    plan = Plan(epochs=25, batch_size=1, learning_rate=1e-3, warmup_share=0.2, final_rate_share=0.05)
    train(network, lambda *_: waveform_loss(network(inputs), pressure, 100).mean(), 1, plan, seed=0)
    with torch.no_grad():
        # The best constant is 12.5 mmHg off.
        assert (network(inputs) - pressure).abs().mean() < 3


@pytest.mark.parametrize(("sign", "expected"), [(1, 9), (-1, 9 + 4 + 200)])
def test_the_loss_adds_squared_error_and_one_minus_r(sign, expected):
    pressure = torch.tensor([[1.0, -1.0, 1.0, -1.0]])
    assert waveform_loss(sign * pressure + 3, pressure, 100).item() == pytest.approx(expected)


def test_attention_is_equation_5():
    attention, x = BinAttention(3, 4, 1), torch.linspace(-2, 2, 2 * 3 * 4 * 9).reshape(2, 3, 4, 9).sin()
    query, key, value = attention.project(x).chunk(3, dim=1)
    attended = nn.functional.scaled_dot_product_attention(query, key, value)
    torch.testing.assert_close(attention(x), attended.mean(dim=2, keepdim=True))


def test_without_shortcuts_everything_passes_the_bottleneck():
    inputs = torch.arange(2.0 * 256 * 8).reshape(2, 256, 4, 2).square().sin()
    for shortcuts in (True, False):
        network = build(MmFormerEstimator(**TINY, shortcuts=shortcuts).design())
        network.extractor.bottleneck.register_forward_hook(lambda m, x, y: torch.ones_like(y))
        first, second = network(inputs)
        assert torch.allclose(first, second) != shortcuts


def test_type_two_starts_from_the_experts_mean_weights():
    network = build(MmFormerEstimator(**TINY).design())
    network.add_experts(["normal", "stage 1"])
    for expert, value in zip(network.experts.values(), (1.0, 2.0), strict=True):
        for parameter in expert.parameters():
            nn.init.constant_(parameter, value)
    network.merge_experts()
    assert not network.experts
    assert all((parameter == 1.5).all() for parameter in network.regressor.parameters())
