"""Building blocks for signals on the body's clock."""

from collections.abc import Callable

import numpy as np

from cuffless.signals import Array

RATE_HZ = 500.0


def wander(
    random: np.random.Generator, count: int, low_hz: float, high_hz: float, fall: float = 0.0
) -> Array:
    """(count,) of band-limited noise with unit variance, whose amplitude falls as frequency ** -fall."""
    size = max(1 << 14, 1 << (count - 1).bit_length())
    first, last = (max(1, round(edge_hz * size / RATE_HZ)) for edge_hz in (low_hz, high_hz))
    weights = np.arange(first, last + 1.0) ** -fall
    spectrum = np.zeros(last + 1, complex)
    spectrum[first:] = weights * random.standard_normal(2 * len(weights)).view(complex)
    return np.fft.irfft(spectrum, size)[:count] * size / (2 * np.linalg.norm(weights))


def smooth(values: Array, sigma_s: float) -> Array:
    """A Gaussian blur, which delays nothing."""
    reach = int(4 * sigma_s * RATE_HZ) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (sigma_s * RATE_HZ)) ** 2)
    return np.convolve(np.pad(values, reach, "edge"), kernel / kernel.sum(), "valid")


def relax(drive: Array, time_constant_s: Array | float, start: float) -> Array:
    """Solves dy/dt = drive - y / time constant from `start`, for a drive that is never negative."""
    decay = np.cumsum(np.broadcast_to(1 / (RATE_HZ * time_constant_s), drive.shape))
    steps = drive / RATE_HZ + 1e-12
    steps[0] = start
    # The running sum is kept as a logarithm, since exp(decay) overflows within minutes.
    return np.exp(np.logaddexp.accumulate(np.log(steps) + decay) - decay)


def train(time_s: Array, at_s: Array, span_s: tuple[float, float], shape: Callable[[Array], Array]) -> Array:
    """One wavelet per event, summed. `shape` takes the (events, samples) times since each, in `span_s`."""
    first = np.ceil((at_s + span_s[0] - time_s[0]) * RATE_HZ).astype(int)
    index = first[:, None] + np.arange(round((span_s[1] - span_s[0]) * RATE_HZ))
    values = shape(time_s[0] + index / RATE_HZ - at_s[:, None])
    inside = (index >= 0) & (index < len(time_s))
    return np.bincount(index[inside], values[inside], len(time_s)).astype(float)


def bell(time_s: Array, sigma_s: Array | float) -> Array:
    return np.exp(-0.5 * (time_s / sigma_s) ** 2)


def ringing(time_s: Array, at_s: Array, sizes: Array, frequency_hz: float, sigma_s: float) -> Array:
    """A short vibration per event: a displacement whose acceleration is greatest at the event."""
    return train(
        time_s,
        at_s,
        (-4.5 * sigma_s, 4.5 * sigma_s),
        lambda since_s: -sizes[:, None] * bell(since_s, sigma_s) * np.cos(2 * np.pi * frequency_hz * since_s),
    )


def delayed(time_s: Array, values: Array, leaves_s: Array, arrives_s: Array) -> Array:
    """A wave as it is further on: what set out at each of `leaves_s` is there at `arrives_s`."""
    return np.interp(time_s - np.interp(time_s, arrives_s, arrives_s - leaves_s), time_s, values)
