"""mmFormer (Fig. 7): a U-Net over range bins with a Transformer at its bottleneck, and its regressors.

Feature maps are (windows, channels, bins, time).
"""

import copy
import itertools
import math

import torch
from torch import nn

from cuffless_wavebp.design import Design

_SLOPE = 0.3
_FEED_FORWARD_FACTOR = 4
# A regressor's raw output is of order 1; these put it in the range of arterial pressure.
_LEVEL_MMHG = 90.0
_SCALE_MMHG = 20.0


def _convolution(inputs: int, outputs: int, kernel: int, stride: int = 1) -> nn.Module:
    return nn.Conv2d(inputs, outputs, (1, kernel), (1, stride), (0, kernel // 2))


def _block(convolution: nn.Module) -> nn.Module:
    # One group per channel is InstanceNorm, in torch's faster kernel.
    width = convolution.out_channels
    return nn.Sequential(convolution, nn.GroupNorm(width, width), nn.LeakyReLU(_SLOPE))


def _upsampling(inputs: int, outputs: int, kernel: int) -> nn.Module:
    return nn.ConvTranspose2d(inputs, outputs, (1, kernel), (1, 2), (0, kernel // 2), output_padding=(0, 1))


class BinAttention(nn.Module):
    """Eq. 5: each channel weighs the range bins against each other, and merges them into one."""

    def __init__(self, width: int, bins: int, kernel: int) -> None:
        super().__init__()
        self.project = nn.Sequential(_convolution(width, 3 * width, kernel), nn.LeakyReLU(_SLOPE))
        self.merge = nn.Parameter(torch.full((1, bins), 1 / bins))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        query, key, value = self.project(x).chunk(3, dim=1)
        # The product sums over time, so the length scales it; the width would leave the softmax saturated.
        weights = torch.softmax(query @ key.mT / math.sqrt(x.shape[-1]), dim=-1)
        return (self.merge @ weights) @ value


class FeatureExtractor(nn.Module):
    """(windows, time, bins, 2) to the last decoder level's features, (windows, width, 1, time / patch)."""

    def __init__(self, design: Design) -> None:
        super().__init__()
        self.patch, self.has_shortcuts = design.patch, design.shortcuts
        *widths, deepest = design.widths
        kernel, joined = design.kernel, 2 if design.shortcuts else 1
        self.fusion = _convolution(2 * design.patch, widths[0], 1)
        self.encoder = nn.ModuleList(
            _block(_convolution(inputs, width, kernel))
            for inputs, width in itertools.pairwise([widths[0], *widths])
        )
        self.down = nn.ModuleList(_block(_convolution(width, width, kernel, stride=2)) for width in widths)
        self.shortcuts = nn.ModuleList(
            BinAttention(width, design.bins, design.attention_kernel)
            if design.shortcuts and design.bins > 1
            else nn.Identity()
            for width in widths
        )
        self.bottleneck = _block(_convolution(widths[-1], deepest, kernel))
        self.transformer = nn.Sequential(*(_transformer_layer(design) for _ in range(design.layers)))
        self.up = nn.ModuleList(
            _block(_upsampling(below, width, kernel)) for width, below in itertools.pairwise(design.widths)
        )
        self.decoder = nn.ModuleList(_block(_convolution(joined * width, width, kernel)) for width in widths)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = self.fusion(x.unflatten(1, (-1, self.patch)).permute(0, 2, 4, 3, 1).flatten(1, 2).contiguous())
        passed = []
        for encode, shortcut, down in zip(self.encoder, self.shortcuts, self.down, strict=True):
            x = encode(x)
            passed.append(shortcut(x))
            x = down(x)
        x = self.transformer(self.bottleneck(x).mean(dim=2).mT).mT.contiguous().unsqueeze(2)
        for up, decode, skip in zip(self.up[::-1], self.decoder[::-1], passed[::-1], strict=True):
            x = up(x)
            x = decode(torch.cat([x, skip], dim=1) if self.has_shortcuts else x)
        return x

    def general_parameters(self) -> list[nn.Parameter]:
        """What stays frozen in a teacher that moves to new data (section 5.4)."""
        norms = [module for module in self.transformer.modules() if isinstance(module, nn.LayerNorm)]
        specific = set(nn.ModuleList([self.fusion, self.encoder[0], self.decoder[0], *norms]).parameters())
        return [parameter for parameter in self.parameters() if parameter not in specific]


def _transformer_layer(design: Design) -> nn.Module:
    width = design.widths[-1]
    return nn.TransformerEncoderLayer(
        width,
        design.heads,
        _FEED_FORWARD_FACTOR * width,
        dropout=0.0,
        activation=nn.LeakyReLU(_SLOPE),
        batch_first=True,
        norm_first=True,
    )


class Regressor(nn.Module):
    """Features to pressure in mmHg, (windows, time)."""

    def __init__(self, design: Design) -> None:
        super().__init__()
        widths = [design.widths[0], *design.regressor_widths]
        self.hidden = nn.Sequential()
        for inputs, outputs in itertools.pairwise(widths):
            self.hidden.extend([_convolution(inputs, outputs, design.regressor_kernel), nn.LeakyReLU(_SLOPE)])
        self.last = _convolution(widths[-1], design.patch, design.regressor_kernel)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return _LEVEL_MMHG + _SCALE_MMHG * self.last(self.hidden(features)).squeeze(2).mT.flatten(1)

    def shift(self, mmhg: float) -> None:
        self.last.bias.data += mmhg / _SCALE_MMHG


class MmFormer(nn.Module):
    """The feature extractor, one regressor for anybody, and Type I's experts by category name."""

    def __init__(self, design: Design) -> None:
        super().__init__()
        self.extractor = FeatureExtractor(design)
        self.regressor = Regressor(design)
        self.experts = nn.ModuleDict()

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.regressor(self.extractor(x))

    def add_experts(self, categories: list[str]) -> None:
        """They all start as the single regressor: only weights with one origin can be averaged later."""
        self.experts.update({category: copy.deepcopy(self.regressor) for category in categories})

    def merge_experts(self) -> None:
        """Type II's start: their mean weights replace the single regressor's."""
        if states := [expert.state_dict() for expert in self.experts.values()]:
            mean = {name: torch.stack([state[name] for state in states]).mean(dim=0) for name in states[0]}
            self.regressor.load_state_dict(mean)
        self.experts.clear()
