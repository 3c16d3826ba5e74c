"""Raw captures. They may be larger than memory, so they hold a way to read, not the samples."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from cuffless.signals.series import LIGHT_M_PER_S, Array

_CHUNK_SAMPLES = 1 << 20


@dataclass(frozen=True, eq=False)
class RadarSettings:
    """An FMCW radar's chirp and array.

    A point at range r, azimuth a and elevation e gives, in sample n of the channel at (x, y), the phase
    2π (start_hz + slope n / sample_rate) 2r / c + 2π (x sin a cos e + y sin e) / wavelength.
    """

    start_hz: float  # the frequency at the first ADC sample
    slope_hz_per_s: float
    sample_rate_hz: float
    samples: int  # per chirp
    is_complex: bool
    positions_m: Array  # (channels, 2): each virtual channel's horizontal and vertical place
    model: str = ""

    @property
    def channels(self) -> int:
        return len(self.positions_m)

    @property
    def bandwidth_hz(self) -> float:
        """Of the sampled part of the sweep."""
        return self.slope_hz_per_s * self.samples / self.sample_rate_hz

    @property
    def carrier_hz(self) -> float:
        return self.start_hz + self.bandwidth_hz / 2

    @property
    def wavelength_m(self) -> float:
        return LIGHT_M_PER_S / self.carrier_hz

    @property
    def ranges_m(self) -> Array:
        """The range of each usable bin of an unpadded transform."""
        bins = self.samples if self.is_complex else self.samples // 2
        return np.arange(bins) * LIGHT_M_PER_S / (2 * self.bandwidth_hz)


@dataclass(frozen=True, eq=False)
class RadarCapture:
    """ADC samples. One sweep is one chirp of every transmitter, so it fills every virtual channel.

    `read(start, stop)` gives (sweeps, channels, samples) in ADC counts, complex64 or float32, with NaN
    where data was lost. `times_s` holds each sweep's true time; sweeps may come in bursts.
    """

    settings: RadarSettings
    times_s: Array
    read: Callable[[int, int], Array]
    site: str = ""

    def __len__(self) -> int:
        return len(self.times_s)

    @property
    def rate_hz(self) -> float:
        """Sweeps per second on average."""
        span_s = float(self.times_s[-1] - self.times_s[0]) if len(self) > 1 else 0.0
        return (len(self) - 1) / span_s if span_s else float("nan")

    @property
    def duration_s(self) -> float:
        return len(self) / self.rate_hz if len(self) > 1 else 0.0

    def chunks(self, size: int | None = None) -> Iterator[Array]:
        """Every sweep in order, `size` at a time; by default a few megabytes."""
        return _chunks(self.read, len(self), self.settings.channels * self.settings.samples, size)


@dataclass(frozen=True, eq=False)
class UltrasoundSettings:
    """A linear array that fires one plane wave per frame.

    With no steering, a scatterer at (x, z) echoes in the element at xe at the time
    (z + hypot(x - xe, z)) / sound speed. Sample n is at first_sample_s + n / sample_rate_hz.
    """

    element_x_m: Array  # (channels,), centred on 0
    sample_rate_hz: float
    centre_hz: float
    samples: int  # per channel and frame
    first_sample_s: float = 0.0
    sound_m_per_s: float = 1540.0
    demodulation_hz: float | None = None  # set where the samples are complex I/Q, not real RF
    steer_deg: float = 0.0


@dataclass(frozen=True, eq=False)
class UltrasoundCapture:
    """Channel data. `read(start, stop)` gives (frames, channels, samples), float32 RF or complex64 I/Q."""

    settings: UltrasoundSettings
    frames: int
    rate_hz: float
    read: Callable[[int, int], Array]
    start_s: float = 0.0
    site: str = "neck"

    def __len__(self) -> int:
        return self.frames

    @property
    def duration_s(self) -> float:
        return self.frames / self.rate_hz

    def chunks(self, size: int | None = None) -> Iterator[Array]:
        """Every frame in order, `size` at a time; by default a few megabytes."""
        return _chunks(self.read, self.frames, len(self.settings.element_x_m) * self.settings.samples, size)


def _chunks(read: Callable[[int, int], Array], count: int, width: int, size: int | None) -> Iterator[Array]:
    size = size or max(1, _CHUNK_SAMPLES // width)
    for start in range(0, count, size):
        yield read(start, min(start + size, count))
