"""Signals sampled on a uniform clock."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

LIGHT_M_PER_S = 299_792_458.0


@dataclass(frozen=True, eq=False)
class _Series:
    values: Array
    rate_hz: float
    start_s: float = 0.0
    site: str = ""

    @property
    def duration_s(self) -> float:
        return len(self.values) / self.rate_hz

    @property
    def times_s(self) -> Array:
        return self.start_s + np.arange(len(self.values)) / self.rate_hz

    def between(self, start_s: float, end_s: float) -> Self:
        """The samples from `start_s` up to `end_s`; either may be infinite."""
        edges = np.ceil((np.array([start_s, end_s]) - self.start_s) * self.rate_hz - 1e-6)
        first, last = np.clip(edges, 0, len(self.values)).astype(int)
        return replace(self, values=self.values[first:last], start_s=self.start_s + first / self.rate_hz)


@dataclass(frozen=True, eq=False)
class Waveform(_Series):
    """A real signal, (time,), or (time, lines) for parallel lines such as carotid distension.

    `site` is finger, wrist, chest, heart, neck or head where known. Motion has the unit "um".
    """

    unit: str = ""


@dataclass(frozen=True, eq=False)
class Baseband(_Series):
    """Complex radar returns, (time, range bins, channels). Phase rises by 4π per wavelength of range.

    `ranges_m` is (bins,) and `positions_m` (channels, 2), as in `RadarSettings`; they are None, and
    `carrier_hz` is NaN, where the source does not say.
    """

    carrier_hz: float = float("nan")
    ranges_m: Array | None = None
    positions_m: Array | None = None

    @property
    def wavelength_m(self) -> float:
        return LIGHT_M_PER_S / self.carrier_hz
