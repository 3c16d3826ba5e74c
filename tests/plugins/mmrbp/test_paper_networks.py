import numpy as np
import torch
from torch import nn

from cuffless.nn.training import Plan, seeded, train
from cuffless_mmrbp.estimator import Transfer
from cuffless_mmrbp.extractor import Translation
from cuffless_mmrbp.pulse import acceleration, contact_pulse
from cuffless_mmrbp.regression import build
from cuffless_mmrbp.translator import LongConvolution, TranslationFilter
from support.mmrbp import people

BATCH = people(2, duration_s=10)
FINGER = torch.tensor(np.array([contact_pulse(e.signal, 100.0).values for e in BATCH]))


def layers(network, kind):
    return [layer for layer in network.modules() if isinstance(layer, kind)]


def losses(network, inputs, targets, steps):
    plan = Plan(epochs=steps, batch_size=2, learning_rate=1e-3)
    return train(
        network, lambda *_: nn.functional.mse_loss(network(inputs), targets), 2, plan, seed=0
    ).training


def test_training_by_fft_is_the_direct_convolution():
    with seeded(0):
        layer, x = LongConvolution(3, 2, 101), torch.randn(4, 3, 77)
    torch.testing.assert_close(layer(x), nn.functional.conv1d(x, layer.weight, layer.bias, padding=50))


def test_the_translation_filter_has_the_papers_shape_and_learns_a_batch():
    stage = Translation(**Translation.paper)
    with seeded(0):
        network = TranslationFilter(stage.filter_channels, stage.filter_kernel, stage.filter_dropout)
    assert (stage.rate_hz * stage.filter_window_s, stage.filter_batch) == (1000, 64)
    assert stage.filter_learning_rate == 1e-5
    assert {(c.kernel_size, c.stride) for c in layers(network, nn.Conv1d)} == {((101,), (1,))}
    assert [type(layer) for layer in network[0]] == [LongConvolution, nn.ReLU, nn.BatchNorm1d, nn.Dropout]
    assert {layer.p for layer in layers(network, nn.Dropout)} == {0.2}
    radar = torch.tensor(np.array([acceleration(e.signal, 100.0).values for e in BATCH]))[:, None]
    assert network(radar).shape == (2, 1, 1000)
    assert losses(network, radar, FINGER[:, None], 60)[-1] < 0.1 * FINGER.var()


def test_the_pressure_network_has_the_papers_shape_and_learns_a_batch():
    stage = Transfer(**Transfer.paper)
    network = build(stage, 0)
    assert (stage.window, stage.batch, stage.learning_rate) == (1000, 128, 1e-3)
    assert (stage.epochs, stage.patience, stage.steps) == (50, 10, None)
    assert {(c.kernel_size, c.stride) for c in layers(network, nn.Conv1d)} == {((3,), (1,))}
    assert {(p.kernel_size, p.stride) for p in layers(network, nn.MaxPool1d)} == {(3, 1)}
    states, _ = network.trunk.gru(network.trunk.blocks(FINGER[:, None]).transpose(1, 2))
    assert states.shape == (2, 1000, 128)
    assert [layer.out_features for layer in layers(network.dense, nn.Linear)] == [512, 256, 3]
    pressures = torch.tensor([[105.0, 65, 78], [150, 90, 110]])
    assert losses(network, FINGER, pressures, 15)[-1] < 0.1 * pressures.var(dim=0, correction=0).mean()
