"""R-peaks of an electrocardiogram."""

import numpy as np
from scipy import ndimage

from cuffless.dsp._beats import is_blank, pick_beats, windows
from cuffless.dsp.filters import bandpass, fill_gaps
from cuffless.dsp.pulses import peak_offsets
from cuffless.signals import Array, Waveform

_QRS_HZ = (6.0, 22.0)
_TIMING_HZ = (1.0, 40.0)
_QRS_S = 0.1
_QRS_SHARE = 0.35
_REFRACTORY_S = 0.25
_T_WAVE_S = 0.4
_PEAK_WITHIN_S = 0.07
_SMALLEST_R = 0.5  # of the downward deflection; a smaller R is too weak to time


def r_peaks(ecg: Waveform) -> Array:
    """Times (beats,) in seconds of the R-peaks of one lead (time,), between samples.

    Where the lead's complexes point down, their lowest point is timed. Complexes cut by a gap or by either
    end are left out, and a flat or very short signal has none.
    """
    x, rate_hz = np.asarray(ecg.values, dtype=float), ecg.rate_hz
    if is_blank(x, rate_hz):
        return np.empty(0)
    filled = fill_gaps(x)
    power = bandpass(filled, rate_hz, *_QRS_HZ, order=2) ** 2
    envelope = np.sqrt(np.abs(ndimage.uniform_filter1d(power, max(1, round(_QRS_S * rate_hz)))))
    complexes = pick_beats(envelope, rate_hz, _QRS_SHARE, _REFRACTORY_S, _T_WAVE_S)
    if not len(complexes):
        return np.empty(0)

    clean = bandpass(filled, rate_hz, *_TIMING_HZ, order=2)
    reach = max(1, round(_PEAK_WITHIN_S * rate_hz))
    near = windows(complexes, reach, reach, len(x))
    # One polarity for the whole lead, or the timing would jump between R and S.
    if np.median(clean[near].max(axis=1)) < -_SMALLEST_R * np.median(clean[near].min(axis=1)):
        clean = -clean
    peaks = near[np.arange(len(near)), clean[near].argmax(axis=1)]
    peaks = peaks[(peaks > 0) & (peaks < len(x) - 1) & np.isfinite(x[near]).all(axis=1)]
    return ecg.start_s + (peaks + peak_offsets(clean, peaks)) / rate_hz
