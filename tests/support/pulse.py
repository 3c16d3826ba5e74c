"""Made-up pulses whose feet and size are known."""

import numpy as np

from cuffless.signals import Waveform


def pulse_train(duration_s=20.0, rate_hz=250.0, period_s=0.8, first_s=0.3, dicrotic=0.25):
    """A pulse from 0 to 1 whose beats begin at first_s + k period_s.

    The upstroke is a raised cosine of 0.16 s, so its tangent foot is 0.16 (1/2 - 1/π) s after the beginning.
    """
    since_s = (np.arange(round(duration_s * rate_hz)) / rate_hz - first_s) % period_s
    fall = (since_s - 0.16) / (period_s - 0.16)
    wave = np.where(since_s < 0.16, np.sin(np.pi * since_s / 0.32) ** 2, np.cos(np.pi * fall / 2) ** 2)
    wave += dicrotic * np.exp(-(((fall - 0.55) / 0.12) ** 2))
    return Waveform(wave, rate_hz)


TANGENT_FOOT_S = 0.16 * (1 / 2 - 1 / np.pi)
