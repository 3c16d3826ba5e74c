"""A seated body as four moving points before a row of antennas, from the FMCW equation."""

import numpy as np

from cuffless.signals import RadarCapture, RadarSettings

LIGHT = 299_792_458.0
RATE_HZ = 125.0
PLACES = {"heart": (0.46, -40.0), "neck": (0.59, -24.0), "head": (0.72, -9.0), "wrist": (0.085, 5.4)}


def pulse_m(times_s, size_m, per_s=1.25):
    phase = 2 * np.pi * per_s * times_s
    return size_m * (np.sin(phase) + 0.4 * np.sin(2 * phase) + 0.2 * np.sin(4 * phase))


def body(seconds=8.0, still=(), extra=()):
    """A capture of the four sites. `extra` points are (range, azimuth, amplitude, motion in m or None)."""
    times_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    points = [(*place, 1.0, None if s in still else pulse_m(times_s, 1e-4)) for s, place in PLACES.items()]
    return capture([*points, *extra], times_s)


def capture(points, times_s):
    x_m = np.arange(32) * LIGHT / 78.8e9 / 2
    settings = RadarSettings(77e9, 63.343e12, 0.57e6, 32, True, np.column_stack([x_m, 0 * x_m]))
    sweep_hz = settings.start_hz + settings.slope_hz_per_s * np.arange(32) / settings.sample_rate_hz
    noise = np.random.default_rng(0).standard_normal((len(times_s), 32, 64), np.float32)
    samples = 0.3 * noise.view(np.complex64)
    for range_m, azimuth_deg, amplitude, motion_m in points:
        ranges_m = range_m + (0 * times_s if motion_m is None else motion_m)
        chirp = np.exp(4j * np.pi * np.outer(ranges_m, sweep_hz) / LIGHT).astype(np.complex64)
        array = amplitude * np.exp(2j * np.pi * x_m * np.sin(np.radians(azimuth_deg)) / settings.wavelength_m)
        samples += chirp[:, None] * array.astype(np.complex64)[:, None]
    return RadarCapture(settings, times_s, lambda start, stop: samples[start:stop], "upper-body")
