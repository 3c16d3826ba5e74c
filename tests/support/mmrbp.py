"""A wrist under mmRBP's radar, and people whose pressure shows in their pulse."""

import numpy as np

from cuffless.plugin import Example
from cuffless.signals import Facts, RadarCapture, RadarSettings, Reading, Sensors, Waveform

LIGHT = 299_792_458.0
RATE_HZ = 100.0


def pulse(duration_s=12.0, heart_hz=1.2, echo=0.4, rate_hz=RATE_HZ, delay_s=0.0):
    """From 0 to about 1: a steep rise, a slow fall, and a reflected wave of height `echo`."""
    since_s = (np.arange(round(duration_s * rate_hz)) / rate_hz - delay_s) % (1 / heart_hz)
    rise = since_s / 0.11
    return rise**2 * np.exp(2 - 2 * rise) + echo * np.exp(-(((since_s - 0.38) / 0.09) ** 2))


def wrist(reflectors, duration_s=12.0, noise=0.02):
    """The paper's chirp and array, facing (amplitude, range in m, azimuth in degrees, motion in µm)."""
    samples, slope, sample_rate = 64, 64.985e12, 1.28e6
    wavelength_m = LIGHT / (77e9 + slope * samples / sample_rate / 2)
    x_m = np.arange(8) * wavelength_m / 2
    settings = RadarSettings(77e9, slope, sample_rate, samples, True, np.c_[x_m, np.zeros(8)])
    sweeps = round(duration_s * RATE_HZ)
    rng = np.random.default_rng(0)
    adc = noise * rng.standard_normal((sweeps, 8, samples, 2), dtype=np.float32).view(np.complex64)[..., 0]
    frequency_hz = 77e9 + slope * np.arange(samples) / sample_rate
    for amplitude, range_m, azimuth_deg, motion_um in reflectors:
        distance_m = range_m - np.broadcast_to(motion_um, sweeps) * 1e-6
        chirp = amplitude * np.exp(4j * np.pi * distance_m[:, None, None] * frequency_hz / LIGHT)
        adc += chirp * np.exp(2j * np.pi * x_m * np.sin(np.radians(azimuth_deg)) / wavelength_m)[:, None]
    return RadarCapture(settings, np.arange(sweeps) / RATE_HZ, lambda a, b: adc[a:b], "wrist")


def people(count, duration_s=12.0, offset_mmhg=0.0, seed=0):
    """One recording each, with the pulse as signal and as `ppg`. The reflected wave grows with pressure."""
    rng = np.random.default_rng(seed)
    examples = []
    for group, echo in enumerate(rng.permutation(np.linspace(0.1, 0.8, count))):
        values = pulse(duration_s, rng.uniform(1.0, 1.3), echo, delay_s=rng.random())
        finger = Waveform(values, RATE_HZ, site="finger")
        reading = Reading(100 + 60 * echo + offset_mmhg, 65 + 30 * echo + offset_mmhg)
        examples.append(Example(finger, Facts(), group, (reading,), Sensors({"ppg": finger})))
    return examples
