"""How strongly signals repeat, for many signals at once."""

import math

import numpy as np
from scipy import fft

from cuffless.signals import Array


def autocorrelation(x: Array, max_lag: int) -> Array:
    """Autocorrelation coefficients of (time, ...) about its mean, (max_lag + 1, ...).

    Every lag is divided by the whole signal's energy, so long lags taper, and lags beyond the signal are 0.
    NaN samples add nothing; a flat signal gives 0 at every lag.
    """
    known = np.isfinite(x)
    values = np.where(known, x, 0).astype(float)
    mean = values.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    size = fft.next_fast_len(len(values) + max_lag + 1, real=True)
    spectrum = fft.rfft(np.where(known, values - mean, 0), size, axis=0)
    products = fft.irfft(spectrum.real**2 + spectrum.imag**2, size, axis=0)[: max_lag + 1]
    # Taking the mean from a constant leaves rounding error, which would look perfectly correlated.
    varies = products[0] > 1e-24 * len(values) * mean**2
    return products / np.where(varies, products[0], np.inf)


def first_peak(
    x: Array, rate_hz: float, band_hz: tuple[float, float] = (0.7, 3.0), share: float = 0.8
) -> tuple[Array, Array]:
    """The height and the lag in seconds of the autocorrelation's first peak, each (...) for (time, ...).

    Only positive peaks whose rate lies in `band_hz` count, and only those that reach `share` of the highest:
    a dicrotic wave makes a lesser peak before the beat's. With `share=1` this is the highest peak.
    Without any peak the height is 0 and the lag NaN. Both are interpolated between samples.
    """
    low_hz, high_hz = band_hz
    shortest = max(1, math.floor(rate_hz / high_hz))
    longest = max(shortest, math.ceil(rate_hz / low_hz))
    coefficients = autocorrelation(x, longest + 1)[shortest - 1 :]
    before, here, after = coefficients[:-2], coefficients[1:-1], coefficients[2:]
    is_peak = (here > before) & (here >= after) & (here > 1e-9)
    offsets = 0.5 * (after - before) / np.where(is_peak, 2 * here - before - after, np.inf)
    heights = np.where(is_peak, here + 0.25 * (after - before) * offsets, 0.0)
    first = np.argmax(is_peak & (heights >= share * heights.max(axis=0)), axis=0, keepdims=True)
    height, offset = (np.take_along_axis(values, first, axis=0)[0] for values in (heights, offsets))
    return height, np.where(height > 0, (shortest + first[0] + offset) / rate_hz, np.nan)
