"""Plane-wave delay-and-sum.

Neighbouring points sum nearly the same samples, so the sparse matrix of weights is kept as small dense
blocks. BLAS multiplies their zeros too, and is still several times faster than a sparse product.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import NamedTuple

import numpy as np

from cuffless.plugin import Abstain
from cuffless.signals import Array, UltrasoundSettings

BLOCK_SAMPLES = 1 << 22  # 64 of the paper's frames: enough to spread the cost of fetching each weight

_PATCH_WAVELENGTHS = (6.0, 1.0)  # across and in depth
_TILE = 16  # analytic samples made by one dense product
_SAMPLES_PER_PERIOD = 2  # of the analytic signal, where the RF has that many
_FILTER_PERIODS = 2  # of the cut-off, on each side
# Half-widths of the band, as shares of the centre frequency.
_WIDEST_BAND = 2 / 3  # its skirt then ends at 0 Hz, which removes the converter's offset
_NARROWEST_BAND = 0.05


class _Patch(NamedTuple):
    """Neighbouring points, the samples that any of them needs, and the weights (points, samples)."""

    points: Array
    samples: Array
    weights: Array


class Beamformer:
    """Focuses frames on the points (x_m, z_m), arrays that broadcast to any shape.

    Only the stretches of each channel that those points need are demodulated, so the cost follows the
    number of points and not the depth of the capture.
    """

    def __init__(self, settings: UltrasoundSettings, x_m: Array, z_m: Array, f_number: float) -> None:
        x_m, z_m = np.broadcast_arrays(x_m, z_m)
        self._shape, x_m, z_m = x_m.shape, x_m.ravel(), z_m.ravel()
        self._is_rf = settings.demodulation_hz is None
        periods = settings.sample_rate_hz / settings.centre_hz
        self._step = max(1, int(periods / _SAMPLES_PER_PERIOD + 0.01)) if self._is_rf else 1
        point, channel, sample, weights = _terms(settings, x_m, z_m, f_number, self._step)
        if self._is_rf:
            self._filter = _analytic_filter(periods, self._step)
            used = np.bincount(np.append(sample, sample + 1) // _TILE, minlength=1) > 0
            self._tiles, sample = np.flatnonzero(used), (used.repeat(_TILE).cumsum() - 1)[sample]
        across, down = (
            np.floor((place_m - place_m.min()) * settings.centre_hz / settings.sound_m_per_s / size + 1e-6)
            for place_m, size in zip((x_m, z_m), _PATCH_WAVELENGTHS, strict=True)
        )
        _, patch = np.unique(down * (across.max() + 1) + across, return_inverse=True)
        self._patches = _patches(patch, point, channel, sample, weights, len(settings.element_x_m))

    def __call__(self, frames: Array, workers: int = 1) -> Array:
        """The analytic signal (*points, frames) of channel data (frames, channels, samples)."""
        images = np.empty((math.prod(self._shape), len(frames)), np.complex64)

        def focus(block: slice) -> None:
            signal = self._analytic(frames[block]) if self._is_rf else frames[block].T
            rows = np.ascontiguousarray(signal, np.complex64).reshape(-1, signal.shape[-1])
            for points, samples, weights in self._patches:
                images[points, block] = weights @ rows.take(samples, axis=0)

        size = max(1, min(BLOCK_SAMPLES // math.prod(frames.shape[1:]), math.ceil(len(frames) / workers)))
        with ThreadPoolExecutor(workers) as pool:
            blocks = (slice(start, start + size) for start in range(0, len(frames), size))
            list((pool.map if workers > 1 else map)(focus, blocks))
        return images.reshape(*self._shape, len(frames))

    def _analytic(self, rf: Array) -> Array:
        """(the tiles' samples, channels, frames) from real RF (frames, channels, samples)."""
        frames, channels, samples = rf.shape
        span = len(self._filter)
        reach = (span - (_TILE - 1) * self._step) // 2
        lines = np.asarray(rf, np.float32).reshape(-1, samples)
        signal = np.empty((len(self._tiles), _TILE, channels, frames), np.complex64)
        for place, first in enumerate((self._tiles * _TILE * self._step - reach).tolist()):
            low, high = max(first, 0), min(first + span, samples)
            tile = lines[:, low:high] @ self._filter[low - first : high - first]
            signal[place] = tile.view(np.complex64).reshape(frames, channels, _TILE).T
        return signal.reshape(-1, channels, frames)


def image_depths_m(settings: UltrasoundSettings) -> Array:
    """The depths that a capture reaches, half a wavelength apart."""
    last_s = settings.first_sample_s + (settings.samples - 1) / settings.sample_rate_hz
    times_s = np.arange(max(settings.first_sample_s, 0.0), last_s, 1 / settings.centre_hz)
    return times_s * settings.sound_m_per_s / 2


def _terms(
    settings: UltrasoundSettings, x_m: Array, z_m: Array, f_number: float, step: int
) -> tuple[Array, Array, Array, Array]:
    """Point, channel and sample of every echo, and the weights (2, echoes) of that sample and the next.

    The weights interpolate the envelope linearly and rotate the carrier's phase exactly.
    """
    aside_m = x_m[:, None] - settings.element_x_m
    point, channel = np.nonzero(2 * f_number * np.abs(aside_m) <= z_m[:, None])
    steer = np.radians(settings.steer_deg)
    outward_m = x_m * np.sin(steer) + z_m * np.cos(steer)
    echo_s = (
        outward_m[point] + np.sqrt(aside_m[point, channel] ** 2 + z_m[point] ** 2)
    ) / settings.sound_m_per_s
    rate_hz = settings.sample_rate_hz / step
    place = (echo_s - settings.first_sample_s) * rate_hz
    inside = (place >= 0) & (place < (settings.samples - 1) // step)
    point, channel, echo_s, place = point[inside], channel[inside], echo_s[inside], place[inside]
    sample = place.astype(int)
    lag = np.array([place - sample, place - sample - 1], np.float32)
    if settings.demodulation_hz is None:
        turns = lag * np.float32(settings.centre_hz / rate_hz)
    else:
        turns = (settings.demodulation_hz * echo_s % 1).astype(np.float32)
    return (
        point,
        channel,
        sample,
        (1 - np.abs(lag)) * (np.cos(2 * np.pi * turns) + 1j * np.sin(2 * np.pi * turns)),
    )


def _patches(
    patch: Array, point: Array, channel: Array, sample: Array, weights: Array, channels: int
) -> list[_Patch]:
    """The terms as one small dense matrix per patch, given each point's patch."""
    heights = np.bincount(patch)
    members = np.argsort(patch, kind="stable")
    row = np.empty_like(members)
    row[members] = _counting(heights)
    # A patch needs one run of samples from each channel.
    run = patch[point] * channels + channel
    first, last = (
        np.full(len(heights) * channels, sample.max(initial=0)),
        np.full(len(heights) * channels, -2),
    )
    np.minimum.at(first, run, sample)
    np.maximum.at(last, run, sample)
    lengths = np.maximum(last + 2 - first, 0)
    needed = (first.repeat(lengths) + _counting(lengths)) * channels + (
        np.arange(len(first)) % channels
    ).repeat(lengths)
    by_patch = lengths.reshape(-1, channels)
    widths, column = by_patch.sum(axis=1), (by_patch.cumsum(axis=1) - by_patch).ravel()
    sizes = heights * widths
    cell = ((sizes.cumsum() - sizes)[patch] + row * widths[patch])[point] + (column - first)[run] + sample
    dense = np.zeros(sizes.sum(), np.complex64)
    dense[cell], dense[cell + 1] = weights
    parts = (
        np.split(flat, n.cumsum()[:-1]) for flat, n in ((members, heights), (needed, widths), (dense, sizes))
    )
    return [_Patch(p, s, w.reshape(len(p), len(s))) for p, s, w in zip(*parts, strict=True)]


def _counting(lengths: Array) -> Array:
    """0, 1, 2, ... anew for each of the lengths."""
    return np.arange(lengths.sum()) - (lengths.cumsum() - lengths).repeat(lengths)


@cache
def _analytic_filter(samples_per_period: float, step: int) -> Array:
    """(RF samples, 2 × tile): a band-pass that keeps the positive band, as real and imaginary columns.

    The band ends halfway to its own mirror image, so RF sampled below twice its frequency works too.
    """
    centre = 1 / samples_per_period
    cut = min(abs(2 * centre - round(2 * centre)) / 2, _WIDEST_BAND * centre)
    if cut < _NARROWEST_BAND * centre:
        raise Abstain("the ultrasound sample rate folds the band onto itself")
    reach = round(_FILTER_PERIODS / cut)
    lag = np.arange(_TILE) * step - np.arange(-reach, (_TILE - 1) * step + reach + 1)[:, None]
    window = np.cos(np.pi / 2 * np.clip(lag / reach, -1, 1)) ** 2 * (np.abs(lag) < reach)
    taps = 4 * cut * np.sinc(2 * cut * lag) * window * np.exp(2j * np.pi * centre * lag)
    return taps.astype(np.complex64).view(np.float32)
