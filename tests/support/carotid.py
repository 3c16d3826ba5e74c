"""A carotid whose motion is known in closed form, and its echoes. It shares nothing with the simulator."""

import numpy as np
from scipy.special import erf

from cuffless.signals import Sensors, UltrasoundCapture, UltrasoundSettings, Waveform

RATE_HZ = 500.0
SIC_S, FOOT_S, FINGER_S = 0.077, 0.114, 0.221  # the paper's means, from the R-peak


def r_times(duration_s):
    return np.arange(0.4, duration_s - 0.4, 0.8)


def ecg(duration_s):
    time_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    return Waveform(np.exp(-(((time_s[:, None] - r_times(duration_s)) / 0.012) ** 2)).sum(axis=1), RATE_HZ)


def bend(time_s, width_s):
    """A ramp of slope 1 from time 0. Its second derivative is a Gaussian, which peaks exactly there."""
    u = time_s / width_s
    return width_s * (u * (1 + erf(u / 2**0.5)) / 2 + np.exp(-(u**2) / 2) / (2 * np.pi) ** 0.5)


def pulse(duration_s, foot_s=FOOT_S, sic_s=SIC_S, rate_hz=RATE_HZ):
    """Beats about 1 high. `foot_s` and `sic_s` may differ by beat, and `sic_s` may be None."""
    since_s = np.arange(round(duration_s * rate_hz))[:, None] / rate_hz - r_times(duration_s)
    up = since_s - foot_s
    beats = 10 * bend(up, 0.006) - 12 * bend(up - 0.1, 0.025) + 2 * bend(up - 0.6, 0.04)
    if sic_s is not None:
        beats += 1.5 * (bend(since_s - sic_s, 0.005) - bend(since_s - sic_s - 0.3, 0.05))
        beats -= 1.5 * (bend(up - 0.1, 0.03) - bend(up - 0.4, 0.05))
    return beats.sum(axis=1)


def tracked(duration_s=8.0, lines=4, noise_um=0.05, **shape):
    """What a wall tracker gives for a 6.5 mm artery that widens by about 0.4 mm."""
    diameter_um = 6500 + 400 * pulse(duration_s, **shape)[:, None]
    noise = np.random.default_rng(0).normal(0, noise_um, (len(diameter_um), lines))
    distension = Waveform(diameter_um + noise, shape.get("rate_hz", RATE_HZ), unit="um")
    return Sensors({"ecg": ecg(duration_s), "distension": distension})


def probe(elements=8, samples=448, sample_rate_hz=31.2e6, **others):
    x_m = (np.arange(elements) - (elements - 1) / 2) * 3e-4
    return UltrasoundSettings(x_m, sample_rate_hz, 7.8e6, samples, first_sample_s=10e-6, **others)


def echo(settings, arrival_s, frequency_hz=7.8e6):
    """(..., samples) of a pulse that arrives at the given times, as RF or as I/Q."""
    time_s = settings.first_sample_s + np.arange(settings.samples) / settings.sample_rate_hz
    late_s = time_s - arrival_s[..., None]
    envelope = np.exp(-((late_s / 0.2e-6) ** 2))
    if settings.demodulation_hz is None:
        return (envelope * np.cos(2 * np.pi * frequency_hz * late_s)).astype(np.float32)
    return envelope * np.exp(2j * np.pi * (frequency_hz * late_s - settings.demodulation_hz * time_s))


def scan(walls_m, settings=None, frequency_hz=7.8e6, slope=0.0):
    """A capture of flat reflectors at the depths (frames, walls), in noise 40 dB down."""
    settings = settings or probe()
    depths_m = walls_m[..., None] + slope * settings.element_x_m
    rf = echo(settings, 2 * depths_m / settings.sound_m_per_s, frequency_hz).sum(axis=1)
    rf += 0.01 * np.random.default_rng(0).standard_normal(rf.shape, np.float32)
    return UltrasoundCapture(settings, len(rf), RATE_HZ, lambda start, stop: rf[start:stop])
