"""The CNN translation filter (section II-C, Fig. 8)."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from scipy.fft import next_fast_len
from torch import nn

from cuffless.nn.training import Plan, seeded, train
from cuffless.nn.weights import load_arrays, to_arrays
from cuffless.plugin import Context
from cuffless.signals import Array
from cuffless_mmrbp.augmentation import PairedWindows


class LongConvolution(nn.Conv1d):
    """A convolution of odd `kernel` that keeps the length. It trains by FFT, where the direct sum is slow.

    A whole recording's spectra could outgrow memory, so outside training it is the direct sum.
    """

    def __init__(self, before: int, after: int, kernel: int) -> None:
        super().__init__(before, after, kernel, padding="same")

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        if not self.training:
            return super().forward(x)
        length, reach = x.shape[-1], self.kernel_size[0] // 2
        size = next_fast_len(length + 2 * reach, real=True)
        inputs = torch.fft.rfft(x, size).permute(2, 0, 1).contiguous()
        kernels = torch.fft.rfft(self.weight.flip(-1), size).permute(2, 1, 0).contiguous()
        full = torch.fft.irfft((inputs @ kernels).permute(1, 2, 0), size)
        return full[..., reach : reach + length] + self.bias[:, None]


class TranslationFilter(nn.Sequential):
    """(windows, 1, time) of acceleration to (windows, 1, time) of finger pulse."""

    def __init__(self, channels: Sequence[int], kernel: int, dropout: float = 0.0) -> None:
        blocks = [
            nn.Sequential(
                LongConvolution(before, after, kernel),
                nn.ReLU(),
                nn.BatchNorm1d(after),
                nn.Dropout(dropout),
            )
            for before, after in zip((1, *channels), channels, strict=False)
        ]
        super().__init__(*blocks, LongConvolution(channels[-1], 1, kernel))


def fit_filter(
    windows: PairedWindows, channels: Sequence[int], kernel: int, dropout: float, plan: Plan, context: Context
) -> dict[str, Array]:
    """The weights that minimise the L2 distance to the finger pulse."""
    with seeded(context.seed):
        network = TranslationFilter(channels, kernel, dropout)

    def loss(indices: Array, rng: np.random.Generator) -> torch.Tensor:
        radar, finger = (torch.tensor(x, device=context.device)[:, None] for x in windows.draw(indices, rng))
        return nn.functional.mse_loss(network(radar), finger)

    train(network, loss, len(windows), plan, seed=context.seed, device=context.device, name="translation")
    return to_arrays(network)


def load_filter(weights: Mapping[str, Array], channels: Sequence[int], kernel: int) -> TranslationFilter:
    with seeded(0):
        return load_arrays(TranslationFilter(channels, kernel), weights)


def translate(network: TranslationFilter, acceleration: Array) -> Array:
    """(time,) to (time,) in one pass: the filter is all convolutions, so it needs no windows. Gaps stay."""
    with torch.no_grad():
        pulse = network(torch.tensor(np.nan_to_num(acceleration))[None, None])[0, 0].numpy()
    return np.where(np.isfinite(acceleration), pulse, np.nan)
