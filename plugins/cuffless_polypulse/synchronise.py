"""The offset between two sensors' clocks, from a shake that both recorded.

Stages expect a recording's channels on one clock. These functions put them there when a study is assembled.
"""

import numpy as np
from scipy import signal

from cuffless.dsp.beamforming import beamform
from cuffless.dsp.demodulation import unwrapped_phase
from cuffless.dsp.filters import fill_gaps, resample, second_derivative
from cuffless.dsp.pulses import peak_offsets
from cuffless.dsp.ranging import range_transform
from cuffless.plugin import InputError
from cuffless.signals import Array, RadarCapture, Waveform

_WINDOW_S = 2.0
_STEP_S = 0.02
_SHAKE_AZIMUTHS_DEG = np.arange(-36.0, 20.1, 1.4)


def clock_offset_s(reference: Waveform, other: Waveform, max_offset_s: float = 1.0) -> float:
    """What to add to `other.start_s` to put it on the clock of `reference`; both are (time,).

    Windows of 2 s, 20 ms apart, are cross-correlated, and the highest peak of any gives the offset.
    The sign of either signal does not matter.
    """
    return _best_match(reference, other, max_offset_s)[1]


def radar_offset_s(
    capture: RadarCapture, other: Waveform, range_m: float = 0.3, max_offset_s: float = 1.0
) -> float:
    """The same for an accelerometer that was shaken `range_m` in front of the radar, as the reference."""
    nearest = int(np.abs(capture.settings.ranges_m - range_m).argmin())
    baseband = range_transform(capture, [nearest])
    beams = beamform(baseband, _SHAKE_AZIMUTHS_DEG)[:, 0]
    # The phase of an empty beam is wild, so each counts by its strength.
    accelerations = second_derivative(unwrapped_phase(beams), baseband.rate_hz) * np.abs(beams)
    matches = (
        _best_match(Waveform(beam, baseband.rate_hz, baseband.start_s), other, max_offset_s)
        for beam in accelerations.T
    )
    return max(matches)[1]


def _best_match(reference: Waveform, other: Waveform, max_offset_s: float) -> tuple[float, float]:
    """The highest windowed cross-correlation, and the offset in seconds at which it lies."""
    rate_hz = reference.rate_hz
    size, reach = round(_WINDOW_S * rate_hz), round(max_offset_s * rate_hz)
    a, b = _centred(reference.values), _centred(resample(other.values, other.rate_hz, rate_hz))
    if min(len(a), len(b)) < size or not (a.any() and b.any()):
        raise InputError("Clocks cannot be aligned on a flat or short signal: give 2 s or more of the shake.")
    start_gap_s = reference.start_s - other.start_s
    lags = np.arange(-reach, reach + 1) - round(start_gap_s * rate_hz)
    step = max(1, round(_STEP_S * rate_hz))
    heights = np.array([_highest_window(a, b, lag, size, step) for lag in lags.tolist()])
    peaks, _ = signal.find_peaks(heights, height=heights.max())
    if not len(peaks):
        raise InputError(f"No common shake within {max_offset_s:g} s of either clock: raise max_offset_s.")
    lag = lags[peaks[0]] + peak_offsets(heights, peaks[:1])[0]
    return float(heights.max()), float(start_gap_s + lag / rate_hz)


def _highest_window(a: Array, b: Array, lag: int, size: int, step: int) -> float:
    """The largest size of the sum of a[n + lag] b[n] over any window."""
    a, b = a[max(lag, 0) :], b[max(-lag, 0) :]
    running = np.concatenate([[0], np.cumsum(a[: len(b)] * b[: len(a)])])
    return float(np.abs(running[size::step] - running[:-size:step]).max(initial=0))


def _centred(x: Array) -> Array:
    """Without gravity, or any other constant."""
    filled = fill_gaps(x)
    return filled - np.median(filled) if len(filled) else filled
