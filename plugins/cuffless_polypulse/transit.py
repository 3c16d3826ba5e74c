"""From each site's fiducial points to transit times, with no reference sensor."""

from collections.abc import Mapping

import numpy as np
from scipy import ndimage, signal

from cuffless.dsp.pulses import peak_offsets
from cuffless.signals import Array, Beats

FIDUCIALS = {"heart": "heart_ao", "neck": "neck_foot", "head": "head_j", "wrist": "wrist_foot"}
PATHWAYS = {
    "ptt_heart_wrist_ms": ("heart", "wrist"),
    "ptt_heart_neck_ms": ("heart", "neck"),
    "ptt_head_wrist_ms": ("head", "wrist"),
}

_PEAK_DISTANCE_S = 0.3
_USUAL_DELAY_S = {"heart": 0.0, "neck": 0.03, "head": 0.06, "wrist": 0.13}
_SAME_BEAT_S = 0.15  # half the least distance between beats
_HIGHEST_Z = 2.0
_AVERAGED_BEATS = 5


def pick_peaks(probability: Array, rate_hz: float, threshold: float) -> Array:
    """Times (peaks,) in seconds from the first sample, between samples; none at or beside a NaN."""
    filled = np.nan_to_num(probability)
    peaks, _ = signal.find_peaks(filled, height=threshold, distance=max(1, _PEAK_DISTANCE_S * rate_hz))
    peaks = peaks[np.isfinite(probability[peaks - 1] + probability[peaks + 1])]
    # A Gaussian's logarithm is a parabola.
    return (peaks + peak_offsets(np.log(np.maximum(filled, 1e-9)), peaks)) / rate_hz


def pair_sites(times_s: Mapping[str, Array]) -> Beats:
    """One row per heartbeat that any site saw, with each site's time as a fiducial."""
    sites = np.array([site for site, times in times_s.items() for _ in times], dtype=str)
    arrivals_s = np.concatenate([*times_s.values(), []])
    onsets_s = arrivals_s - np.array([_USUAL_DELAY_S[site] for site in sites])
    order = np.argsort(onsets_s)
    sites, arrivals_s, onsets_s = sites[order], arrivals_s[order], onsets_s[order]
    opens = np.diff(onsets_s, prepend=-np.inf) > _SAME_BEAT_S
    beat = np.cumsum(opens) - 1
    fiducials = {name: np.full(opens.sum(), np.nan) for name in FIDUCIALS.values()}
    for site, name in FIDUCIALS.items():
        fiducials[name][beat[sites == site]] = arrivals_s[sites == site]
    return Beats(arrivals_s[opens], fiducials=fiducials)


def transit_ms(fiducials: Mapping[str, Array], pathway: str) -> Array:
    """(beats,): the distal site's time minus the proximal site's."""
    proximal, distal = (fiducials[FIDUCIALS[site]] for site in PATHWAYS[pathway])
    return 1000 * (distal - proximal)


def steady(ptt_ms: Array, gate_ms: tuple[float, float] = (-np.inf, np.inf)) -> Array:
    """(beats,) within the gate and within z = 2, averaged over 5 beats; NaN for the rest.

    With fewer than 5 beats left, all are NaN.
    """
    kept = np.flatnonzero((ptt_ms >= gate_ms[0]) & (ptt_ms <= gate_ms[1]))
    if len(kept):
        kept = kept[np.abs(ptt_ms[kept] - ptt_ms[kept].mean()) <= _HIGHEST_Z * ptt_ms[kept].std() + 1e-9]
    averaged = np.full(len(ptt_ms), np.nan)
    if len(kept) >= _AVERAGED_BEATS:
        averaged[kept] = ndimage.uniform_filter1d(ptt_ms[kept], _AVERAGED_BEATS, mode="reflect")
    return averaged
