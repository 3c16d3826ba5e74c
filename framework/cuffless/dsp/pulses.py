"""Beats of a pulse wave: PPG, skin motion or pressure."""

from dataclasses import replace

import numpy as np

from cuffless.dsp._beats import is_blank, pick_beats, windows
from cuffless.dsp.filters import bandpass, fill_gaps, lowpass, standardise
from cuffless.signals import Array, Waveform

_DETECTION_HZ = (0.5, 8.0)
_TIMING_HZ = 15.0
_UPSTROKE_SHARE = 0.35
_REFRACTORY_S = 0.27
_DICROTIC_S = 0.45
_STEEPEST_WITHIN_S = 0.04
_TROUGH_WITHIN_S = 0.2
_POLARITY_WINDOW_S = 3.0


def pulse_feet(pulse: Waveform) -> Array:
    """Times (beats,) in seconds where each upstroke's tangent meets the level of the trough before it.

    The pulse is (time,) with systole upward. Upstrokes cut by a gap or by either end are left out, and a
    flat or very short signal has none. Noise has upstrokes too: judging quality is the caller's job.
    """
    x, rate_hz = np.asarray(pulse.values, dtype=float), pulse.rate_hz
    if is_blank(x, rate_hz):
        return np.empty(0)
    filled = fill_gaps(x)
    upstrokes = pick_beats(_slope(filled, rate_hz), rate_hz, _UPSTROKE_SHARE, _REFRACTORY_S, _DICROTIC_S)

    smooth = lowpass(filled, rate_hz, _TIMING_HZ)
    slope = np.gradient(smooth)
    beats = np.arange(len(upstrokes))
    reach = max(1, round(_STEEPEST_WITHIN_S * rate_hz))
    near = windows(upstrokes, reach, reach, len(x))
    steepest = near[beats, slope[near].argmax(axis=1)]
    before = windows(steepest, max(1, round(_TROUGH_WITHIN_S * rate_hz)), 0, len(x))
    troughs = before[beats, smooth[before].argmin(axis=1)]

    whole = (troughs > 0) & (steepest < len(x) - 1) & (slope[steepest] > 0)
    whole &= np.isfinite(x[before]).all(axis=1) & np.isfinite(x[near]).all(axis=1)
    steepest, troughs = steepest[whole], troughs[whole]
    feet = steepest - (smooth[steepest] - smooth[troughs]) / slope[steepest]
    return pulse.start_s + np.maximum(feet, troughs) / rate_hz


def upright(pulse: Waveform) -> Waveform:
    """The pulse (time,), negated if need be so that systole points up: a pulse rises faster than it falls."""
    x = np.asarray(pulse.values, dtype=float)
    if is_blank(x, pulse.rate_hz):
        return pulse
    slope = _slope(fill_gaps(x), pulse.rate_hz)[np.isfinite(x)]
    # Each stretch has one bounded vote, so a burst of motion cannot outweigh the beats.
    stretches = np.array_split(slope, max(1, int(len(slope) / pulse.rate_hz / _POLARITY_WINDOW_S)))
    skews = [np.mean(standardise(stretch) ** 3) for stretch in stretches]
    return pulse if np.clip(skews, -1, 1).sum() >= 0 else replace(pulse, values=-x)


def peak_offsets(x: Array, peaks: Array) -> Array:
    """How far, in samples within ±0.5, each true extremum of x lies from its index, by a parabola.

    `x` is (time, ...) and `peaks` (peaks, ...) holds indices along time. At either end the offset is 0.
    """
    x, peaks = np.asarray(x, dtype=float), np.asarray(peaks, dtype=int)
    left, middle, right = (
        np.take_along_axis(x, np.clip(peaks + shift, 0, len(x) - 1), axis=0) for shift in (-1, 0, 1)
    )
    bend = left - 2 * middle + right
    usable = (peaks > 0) & (peaks < len(x) - 1) & np.isfinite(bend) & (bend != 0)
    return np.clip(np.divide(left - right, 2 * bend, out=np.zeros_like(bend), where=usable), -0.5, 0.5)


def _slope(x: Array, rate_hz: float) -> Array:
    return np.gradient(bandpass(x, rate_hz, *_DETECTION_HZ, order=2))
