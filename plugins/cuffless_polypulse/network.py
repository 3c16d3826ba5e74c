"""The network of the paper's Fig. 2d: a detector per site, and attention between them."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from cuffless_polypulse.design import HEADS, Design
from cuffless_polypulse.sites import SITES

_KERNEL = 7
_LSTM_LAYERS = 2
_LSTM_DROPOUT = 0.2
_PRIOR_LOGIT = -2.7  # targets average about 0.06; starting there saves the first steps of training


def _convolution(inputs: int, outputs: int) -> list[nn.Module]:
    return [
        nn.Conv1d(inputs, outputs, _KERNEL, padding=_KERNEL // 2, bias=False),
        nn.BatchNorm1d(outputs),
        nn.ReLU(inplace=True),
    ]


def _block(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(*_convolution(inputs, outputs), *_convolution(outputs, outputs))


class SpatialPooling(nn.Module):
    """(batch, rows, time) to (batch, k, time), whatever the number and order of the rows."""

    def __init__(self, maps: int, k: int) -> None:
        super().__init__()
        self.k = k
        layers: list[nn.Module] = []
        for inputs in (1, maps):
            convolution = nn.Conv2d(inputs, maps, (1, _KERNEL), padding=(0, _KERNEL // 2), bias=False)
            layers += [convolution, nn.BatchNorm2d(maps), nn.ReLU(inplace=True)]
        # With so few maps, a CPU is much faster with the maps innermost.
        self.features = nn.Sequential(*layers).to(memory_format=torch.channels_last)
        self.project = nn.Conv2d(maps, 1, 1)

    def forward(self, rows: Tensor) -> Tensor:
        if rows.shape[1] < self.k:
            rows = rows.repeat(1, self.k, 1)
        return self.project(_largest(self.features(rows[:, None]), self.k))[:, 0]


def _largest(features: Tensor, k: int) -> Tensor:
    """The k largest values along axis 2, in falling order."""
    if features.requires_grad or features.shape[2] * k > 100:
        return features.topk(k, dim=2).values
    # Over a few rows, an insertion sort of whole planes is several times faster than topk.
    top: list[Tensor] = []
    for row in features.unbind(2):
        for place, held in enumerate(top):
            top[place], row = torch.maximum(held, row), torch.minimum(held, row)
        top = [*top, row][:k]
    return torch.stack(top, dim=2)


class SiteDetector(nn.Module):
    """Spatial pooling, then a U-Net with a Bi-LSTM at its bottleneck. Time must be a multiple of 8."""

    def __init__(self, maps: int, k: int, widths: tuple[int, ...]) -> None:
        super().__init__()
        self.pooling = SpatialPooling(maps, k)
        self.encoder = nn.ModuleList(map(_block, (k, *widths), widths))
        self.lstm = nn.LSTM(
            widths[-1],
            widths[-1] // 2,
            _LSTM_LAYERS,
            batch_first=True,
            dropout=_LSTM_DROPOUT,
            bidirectional=True,
        )
        falling = widths[::-1]
        self.upsampling = nn.ModuleList(
            nn.ConvTranspose1d(below, width, 2, stride=2)
            for below, width in zip((falling[0], *falling), falling, strict=False)
        )
        self.decoder = nn.ModuleList(_block(2 * width, width) for width in falling)
        self.output = nn.Sequential(*_convolution(widths[0], widths[0]), nn.Conv1d(widths[0], 1, 1))
        nn.init.constant_(self.output[-1].bias, _PRIOR_LOGIT)

    def encode(self, rows: Tensor) -> tuple[Tensor, list[Tensor]]:
        """The bottleneck (batch, time / 8, width), and each level's features for the skip connections."""
        x, skips = self.pooling(rows), []
        for block in self.encoder:
            skips.append(block(x))
            x = nn.functional.max_pool1d(skips[-1], 2)
        return self.lstm(x.transpose(1, 2))[0], skips

    def decode(self, bottleneck: Tensor, skips: list[Tensor]) -> Tensor:
        """Logits (batch, time) of the site's fiducial point."""
        x = bottleneck.transpose(1, 2)
        for upsample, block, skip in zip(self.upsampling, self.decoder, reversed(skips), strict=True):
            x = block(torch.cat([upsample(x), skip], dim=1))
        return self.output(x)[:, 0]

    def forward(self, rows: Tensor) -> Tensor:
        return self.decode(*self.encode(rows))


class _Attention(nn.Module):
    """Residual self-attention over (batch, items, width) that starts as the identity.

    The decoders are frozen while it learns, so it must begin by handing them what they were trained on.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(width)
        self.attention = nn.MultiheadAttention(width, HEADS, batch_first=True)
        nn.init.zeros_(self.attention.out_proj.weight)

    def forward(self, x: Tensor, identity: Tensor) -> Tensor:
        items = self.norm(x) + identity
        return x + self.attention(items, items, items, need_weights=False)[0]


class Fusion(nn.Module):
    """Attention across the sites at each step, then across the steps at each site."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.identities = nn.Parameter(torch.randn(len(SITES), width) / 2)
        self.across_sites = _Attention(width)
        self.across_time = _Attention(width)

    def forward(self, bottlenecks: Mapping[str, Tensor]) -> dict[str, Tensor]:
        identities = self.identities[[SITES.index(site) for site in bottlenecks]]
        x = torch.stack(list(bottlenecks.values()), dim=2)
        batch, steps, sites, _ = x.shape
        x = self.across_sites(x.flatten(0, 1), identities).unflatten(0, (batch, steps))
        x = self.across_time(x.transpose(1, 2).flatten(0, 1), identities.repeat(batch, 1)[:, None])
        return dict(zip(bottlenecks, x.unflatten(0, (batch, sites)).unbind(1), strict=True))


class Network(nn.Module):
    """Rows (batch, rows, time) to logits (batch, time), for any subset of the sites."""

    def __init__(self, design: Design, fusion: bool) -> None:
        super().__init__()
        self.sites = nn.ModuleDict(
            {
                site: SiteDetector(design.pooling_maps, k, design.widths)
                for site, k in zip(SITES, design.top_k, strict=True)
            }
        )
        self.fusion = Fusion(design.widths[-1]) if fusion else None

    def forward(self, rows: Mapping[str, Tensor]) -> dict[str, Tensor]:
        encoded = {site: self.sites[site].encode(values) for site, values in rows.items()}
        bottlenecks = {site: bottleneck for site, (bottleneck, _) in encoded.items()}
        if self.fusion is not None:
            bottlenecks = self.fusion(bottlenecks)
        return {site: self.sites[site].decode(bottlenecks[site], encoded[site][1]) for site in rows}
