"""Fiducial points from contact sensors, by the paper's search. They are the network's labels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cuffless.dsp.filters import bandpass, lowpass
from cuffless.dsp.pulses import peak_offsets, pulse_feet
from cuffless.signals import Array, Sensors, Waveform
from cuffless_polypulse.sites import SITES

_ACCELEROMETERS = {"heart": "scg", "neck": "carotid", "head": "bcg"}
CONTACT_SENSORS = ("ppg_wrist", *_ACCELEROMETERS.values())

_PPG_CUTOFF_HZ = 10.0
_ACCELERATION_BAND_HZ = (1.0, 50.0)
_BROAD_WINDOWS_S = np.arange(0.1, 0.301, 0.01)
_ENOUGH_OF_THE_BEST = 0.98
_REFINED_WITHIN_S = 0.03


def contact_times(sensors: Sensors, sites: Sequence[str] = SITES) -> dict[str, Array]:
    """Each site's fiducial times in seconds, all (beats,), with NaN where a beat has none."""
    ppg = sensors["ppg_wrist"]
    feet_s = pulse_feet(replace(ppg, values=lowpass(ppg.values, ppg.rate_hz, _PPG_CUTOFF_HZ)))
    return {
        site: feet_s if site == "wrist" else peaks_before(sensors[_ACCELEROMETERS[site]], feet_s)
        for site in sites
    }


def peaks_before(acceleration: Waveform, feet_s: Array) -> Array:
    """(beats,) in seconds: the main peak before each wrist foot, by the broad and then the refined search."""
    rate_hz = acceleration.rate_hz
    x = bandpass(acceleration.values, rate_hz, *_ACCELERATION_BAND_HZ, order=2)
    none = np.full(len(feet_s), np.nan)
    if len(x) < 3 or not np.ptp(np.nan_to_num(acceleration.values)):
        return none
    is_peak = np.pad((x[1:-1] > x[:-2]) & (x[1:-1] >= x[2:]) & (x[1:-1] > 0), 1)
    delays = np.arange(round((_BROAD_WINDOWS_S[-1] + _REFINED_WITHIN_S) * rate_hz) + 1)
    feet = np.round((feet_s - acceleration.start_s) * rate_hz).astype(int)
    samples = np.clip(feet[:, None] - delays, 0, len(x) - 1)
    heights = np.where(is_peak, x, 0)[samples]
    if not heights.any():
        return none

    near = np.abs(delays - _likely_delay(heights, rate_hz)) <= _REFINED_WITHIN_S * rate_hz
    heights = heights * near
    peaks = samples[np.arange(len(feet)), heights.argmax(axis=1)]
    times_s = acceleration.start_s + (peaks + peak_offsets(x, peaks)) / rate_hz
    return np.where(heights.any(axis=1), times_s, np.nan)


def _likely_delay(heights: Array, rate_hz: float) -> float:
    """The broad search on peak heights (beats, samples before the foot): the usual delay in samples."""
    ends = np.round(_BROAD_WINDOWS_S * rate_hz).astype(int)
    # A burst of motion would decide a plain sum, so each beat counts by its own highest peak.
    shares = heights / np.maximum(heights.max(axis=1, keepdims=True), 1e-300)
    sums = np.maximum.accumulate(shares, axis=1)[:, ends].sum(axis=0)
    # The sum can only grow with the window, so the best window is the first that comes close to the top.
    window = heights[:, : ends[np.argmax(sums >= _ENOUGH_OF_THE_BEST * sums.max())] + 1]
    delays = window.argmax(axis=1)[window.any(axis=1)]
    return float(np.quantile(delays, 0.5, method="lower")) if len(delays) else np.nan
