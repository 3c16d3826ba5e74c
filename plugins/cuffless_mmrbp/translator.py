"""The CNN translation filter (section II-C, Fig. 8)."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import nn

from cuffless.nn.training import Plan, seeded, train
from cuffless.nn.weights import load_arrays, to_arrays
from cuffless.plugin import Context
from cuffless.signals import Array
from cuffless_mmrbp.augmentation import PairedWindows


class TranslationFilter(nn.Sequential):
    """(windows, 1, time) of acceleration to (windows, 1, time) of finger pulse."""

    def __init__(self, channels: Sequence[int], kernel: int, dropout: float = 0.0) -> None:
        blocks = [
            nn.Sequential(
                nn.Conv1d(before, after, kernel, padding="same"),
                nn.ReLU(),
                nn.BatchNorm1d(after),
                nn.Dropout(dropout),
            )
            for before, after in zip((1, *channels), channels, strict=False)
        ]
        super().__init__(*blocks, nn.Conv1d(channels[-1], 1, kernel, padding="same"))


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
