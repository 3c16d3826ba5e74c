"""The beat picker behind the ECG and pulse detectors."""

import numpy as np
from scipy import ndimage, signal

from cuffless.signals import Array

_LONGEST_BEAT_S = 2.0
_LEVEL_STEP_S = 0.25
_LEVEL_STEPS = 33  # about 8 s: outvotes a burst of motion, yet follows a change of gain
_SILENCE = 0.05  # of the recording's strong beats; below it the sensor is taken to be off
_ECHO_SHARE = 0.65


def pick_beats(strength: Array, rate_hz: float, share: float, refractory_s: float, echo_s: float) -> Array:
    """Indices of the peaks of (time,) that reach `share` of the nearby beats' strength.

    A clearly weaker peak within `echo_s` after a beat is that beat's T wave or dicrotic wave.
    """
    peaks, _ = signal.find_peaks(strength, distance=max(1, round(refractory_s * rate_hz)))
    step = max(1, round(_LEVEL_STEP_S * rate_hz))
    tallest = ndimage.maximum_filter1d(strength, max(1, round(_LONGEST_BEAT_S * rate_hz)))[::step]
    level = ndimage.median_filter(tallest, min(_LEVEL_STEPS, len(tallest)), mode="mirror")
    level = np.maximum(level, _SILENCE * np.quantile(level, 0.9))
    peaks = peaks[strength[peaks] > share * level[peaks // step]]
    heights = strength[peaks]
    echoes = (np.diff(peaks) < echo_s * rate_hz) & (heights[1:] < _ECHO_SHARE * heights[:-1])
    return np.delete(peaks, np.flatnonzero(echoes) + 1)


def is_blank(x: Array, rate_hz: float) -> bool:
    """Whether (time,) is too short, too empty or too flat to hold a beat."""
    known = x[np.isfinite(x)]
    return len(known) < max(8, rate_hz / 2) or np.ptp(known) <= 1e-12 * np.abs(known).max()


def windows(centres: Array, before: int, after: int, length: int) -> Array:
    """Indices (centres, before + after + 1) around each centre, held inside a signal of `length`."""
    return np.clip(centres[:, None] + np.arange(-before, after + 1), 0, length - 1)
