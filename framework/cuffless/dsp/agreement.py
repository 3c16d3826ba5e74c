"""How well one signal or series of events agrees with another."""

import numpy as np

from cuffless.dsp.filters import bandpass, fill_gaps
from cuffless.signals import Array, Waveform


def correlation(a: Array, b: Array) -> float:
    """Pearson r over the pairs where both are finite; NaN if either is constant."""
    both = np.isfinite(a) & np.isfinite(b)
    a, b = np.asarray(a, dtype=float)[both], np.asarray(b, dtype=float)[both]
    if len(a) < 2 or not np.ptp(a) or not np.ptp(b):
        return float("nan")
    return float(np.corrcoef(a, b)[0, 1])


def match_events(found_s: Array, true_s: Array, tolerance_s: float) -> Array:
    """For each true event, the nearest found one minus it, in seconds; NaN if none is within tolerance."""
    found_s = np.sort(found_s[np.isfinite(found_s)])
    if not len(found_s):
        return np.full(len(true_s), np.nan)
    errors = found_s[np.searchsorted((found_s[1:] + found_s[:-1]) / 2, true_s)] - true_s
    return np.where(np.abs(errors) <= tolerance_s, errors, np.nan)


def waveform_correlation(
    a: Waveform, b: Waveform, band_hz: tuple[float, float] | None = None, max_lag_s: float = 0.0
) -> float:
    """The signed r of largest size on `a`'s clock, over lags up to `max_lag_s`. Lines are averaged."""
    first, second = _in_band(a, band_hz), _in_band(b, band_hz)
    if not len(first) or not len(second):
        return float("nan")
    lags_s = np.linspace(-max_lag_s, max_lag_s, 2 * round(max_lag_s / 0.01) + 1)
    shifted = (np.interp(a.times_s + lag_s, b.times_s, second, np.nan, np.nan) for lag_s in lags_s)
    found = [r for other in shifted if np.isfinite(r := correlation(first, other))]
    return max(found, key=abs, default=float("nan"))


def _in_band(waveform: Waveform, band_hz: tuple[float, float] | None) -> Array:
    values = waveform.values if waveform.values.ndim == 1 else waveform.values.mean(axis=1)
    known = np.isfinite(values)
    if band_hz is None or not known.any():
        return values
    return np.where(known, bandpass(fill_gaps(values), waveform.rate_hz, *band_hz), np.nan)
