"""The pressure network (section II-D, Fig. 9): CNN blocks, a Bi-GRU, attention and three dense layers."""

from collections.abc import Sequence

import torch
from torch import nn

# The dense layers work in these units, so that an untrained network starts at ordinary pressures.
_CENTRE_MMHG = (120.0, 75.0, 90.0)
UNIT_MMHG = 15.0


class Trunk(nn.Module):
    """(windows, time) to (windows, 2 × hidden): all that is frozen in the target network."""

    def __init__(self, channels: Sequence[int], pool_stride: int, hidden: int, dropout: float) -> None:
        super().__init__()
        self.blocks = nn.Sequential(
            *(
                nn.Sequential(
                    nn.Conv1d(before, after, 3, padding="same"),
                    nn.ReLU(),
                    nn.BatchNorm1d(after),
                    nn.MaxPool1d(3, pool_stride, padding=1),
                    nn.Dropout(dropout),
                )
                for before, after in zip((1, *channels), channels, strict=False)
            )
        )
        self.gru = nn.GRU(channels[-1], hidden, batch_first=True, bidirectional=True)
        self.score = nn.Linear(2 * hidden, 1)

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        states, _ = self.gru(self.blocks(windows[:, None]).transpose(1, 2))  # Eq. 16
        attention = torch.softmax(torch.tanh(self.score(states)), dim=1)  # Eq. 17, 18
        return (attention * states).sum(dim=1)  # Eq. 19


class Dense(nn.Module):
    """(windows, features) to SBP, DBP and MAP (windows, 3) in mmHg."""

    def __init__(self, features: int, widths: tuple[int, int]) -> None:
        super().__init__()
        self.hidden = nn.Sequential(nn.Linear(features, widths[0]), nn.ReLU(), nn.Linear(*widths), nn.ReLU())
        self.out = nn.Linear(widths[1], 3)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return features.new_tensor(_CENTRE_MMHG) + UNIT_MMHG * self.out(self.hidden(features))


class PressureNetwork(nn.Module):
    """(windows, time) of any length to SBP, DBP and MAP (windows, 3) in mmHg."""

    def __init__(
        self, channels: Sequence[int], pool_stride: int, hidden: int, dense: tuple[int, int], dropout: float
    ) -> None:
        super().__init__()
        self.trunk = Trunk(channels, pool_stride, hidden, dropout)
        self.dense = Dense(2 * hidden, dense)

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        return self.dense(self.trunk(windows))
