"""Automatic gain, so that a burst of motion does not drown the beats around it."""

import numpy as np
from scipy import ndimage

from cuffless.signals import Array

_WINDOW_S = 1.5  # holds a beat of the slowest heart


def level(x: Array, rate_hz: float, together: bool = False) -> Array:
    """Zero-mean (time, lines) with a typical RMS of 1, and louder stretches turned down to that.

    With `together`, all lines get the same gain.
    """
    power = np.mean(x**2, axis=1, keepdims=True) if together else x**2
    power = ndimage.uniform_filter1d(power, max(1, round(_WINDOW_S * rate_hz)), axis=0)
    typical = np.median(power[:: max(1, round(rate_hz / 4))], axis=0)
    # Below this is only what rounding leaves of a constant.
    return x / np.sqrt(np.where(typical > 1e-18, np.maximum(power, typical), np.inf))
